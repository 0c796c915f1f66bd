//! Places in the layout.
//!
//! Each operation has three points: *enter*, *read* and *write*. A value may change its location on the step to an
//! enter point or to a read point, and never in the middle of an operation, from read to write.

use crate::Op;
use cranelift_entity::EntityRef;

pub type Point = u32;

/// The most operations whose points can be numbered.
pub const MOST_OPS: usize = (Point::MAX / 4) as usize;

pub fn enter(op: Op) -> Point {
    3 * op.as_u32()
}

pub fn read(op: Op) -> Point {
    enter(op) + 1
}

pub fn write(op: Op) -> Point {
    enter(op) + 2
}

/// The enter point of the next operation.
pub fn after(op: Op) -> Point {
    enter(op) + 3
}

pub fn op_at(point: Point) -> Op {
    Op::new(point as usize / 3)
}

/// The points from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub start: Point,
    pub end: Point,
}

impl Segment {
    pub fn new(start: Point, end: Point) -> Segment {
        Segment { start, end }
    }

    pub fn len(self) -> u32 {
        self.end - self.start
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub fn within(self, bounds: Segment) -> Segment {
        Segment::new(self.start.max(bounds.start), self.end.min(bounds.end))
    }
}
