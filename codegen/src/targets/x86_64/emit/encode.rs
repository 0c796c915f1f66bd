//! Turns a listing into bytes, with each jump as short as it can be.
//!
//! Everything but jumps and padding is encoded once, into one run of bytes with *gaps* marked in it. Jumps start short
//! and grow until all reach (Szymanski, "Assembling Code for Machines with Span-Dependent Instructions", 1978). The
//! number of rounds is bounded, so the time is linear.

use super::listing::{CODE_ALIGNMENT, Fixup, ListedInstruction, Listing, MOST_LOOP_PADDING, Referent, Via};
use super::unwind::Rule;
use crate::ir::{Block, Location, Table};
use cranelift_entity::SecondaryMap;
use iced_x86::{Code, Encoder, Instruction};

/// Only a chain of jumps, each of which pushes the next out of reach, needs more. Then all are made long.
const MOST_ROUNDS: usize = 16;
const SHORT_JUMP: u32 = 2;

/// The no-ops of one to ten bytes that the processor's makers recommend.
const NOPS: [&[u8]; 10] = [
    b"\x90",
    b"\x66\x90",
    b"\x0f\x1f\x00",
    b"\x0f\x1f\x40\x00",
    b"\x0f\x1f\x44\x00\x00",
    b"\x66\x0f\x1f\x44\x00\x00",
    b"\x0f\x1f\x80\x00\x00\x00\x00",
    b"\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
];

/// A function's machine code. All offsets count from its start.
pub(super) struct Encoded {
    pub bytes: Vec<u8>,
    pub blocks: SecondaryMap<Block, u32>,
    pub references: Vec<PendingDisplacement>,
    pub tables: Vec<(Table, Vec<Option<Block>>)>,
    pub rules: Vec<(u32, Rule)>,
    pub rows: Vec<(u32, Location)>,
}

/// Four bytes that are to hold `place + addend`, less their own address.
pub(super) struct PendingDisplacement {
    pub offset: u32,
    pub place: Referent,
    pub via: Via,
    pub addend: i8,
}

/// A point in the code, before the sizes of gaps are known.
#[derive(Clone, Copy, Default)]
struct Mark {
    bytes: u32,
    gaps: u32,
}

struct Gap {
    /// How many of the fixed bytes come before it.
    at: u32,
    /// The target and the short and long codes of a jump. A gap without one aligns a loop.
    jump: Option<(Block, Code, Code)>,
    size: u32,
}

/// The gaps, and for each number of them, their total size.
struct Gaps {
    all: Vec<Gap>,
    totals: Vec<u32>,
}

pub(super) fn encode(listing: Listing) -> Result<Encoded, String> {
    let mut encoder = Encoder::try_with_capacity(64, 4 * listing.lines.len()).map_err(|error| error.to_string())?;
    let (mut here, mut gaps) = (Mark::default(), Vec::new());
    let (mut starts, mut references, mut rules) = (SecondaryMap::new(), Vec::new(), Vec::new());
    let mut pending_rules = listing.rules.iter().peekable();
    let (mut pending_rows, mut rows) = (listing.rows.iter().peekable(), Vec::new());
    for run in &listing.runs {
        if run.is_aligned {
            gaps.push(Gap { at: here.bytes, jump: None, size: 0 });
            here.gaps += 1;
        }
        starts[run.block] = here;
        for index in run.lines.clone() {
            while let Some(&(_, rule)) = pending_rules.next_if(|&&(line, _)| line == index) {
                rules.push((here, rule));
            }
            while let Some(&(_, location)) = pending_rows.next_if(|&&(line, _)| line == index) {
                rows.push((here, location));
            }
            let line @ ListedInstruction { instruction, link, .. } = &listing.lines[index];
            if let &Fixup::Block(target, short) = link {
                gaps.push(Gap { at: here.bytes, jump: Some((target, short, instruction.code())), size: SHORT_JUMP });
                here.gaps += 1;
            } else if !line.is_dropped() {
                let size = put(&mut encoder, instruction, 0)?;
                if let &Fixup::Place(place, via) = link {
                    let offsets = encoder.get_constant_offsets();
                    let field =
                        if offsets.has_displacement() { offsets.displacement_offset() as u32 } else { size - 4 };
                    references.push((Mark { bytes: here.bytes + field, ..here }, place, via, field as i8 - size as i8));
                }
                here.bytes += size;
            }
        }
    }
    let mut fixed = encoder.take_buffer();
    references.iter().for_each(|(mark, ..)| fixed[mark.bytes as usize..][..4].fill(0));
    let gaps = Gaps::relaxed(gaps, &starts);
    let mut blocks = SecondaryMap::with_capacity(starts.capacity());
    listing.runs.iter().for_each(|run| blocks[run.block] = gaps.offset(starts[run.block]));
    let located = |(mark, place, via, addend)| PendingDisplacement { offset: gaps.offset(mark), place, via, addend };
    Ok(Encoded {
        bytes: gaps.filled(&fixed, &blocks, encoder)?,
        blocks,
        references: references.into_iter().map(located).collect(),
        tables: listing.tables,
        rules: rules.into_iter().map(|(mark, rule)| (gaps.offset(mark), rule)).collect(),
        rows: rows.into_iter().map(|(mark, location)| (gaps.offset(mark), location)).collect(),
    })
}

fn put(encoder: &mut Encoder, instruction: &Instruction, address: u32) -> Result<u32, String> {
    let size = encoder.encode(instruction, address.into());
    size.map(|size| size as u32).map_err(|error| format!("{:?}: {error}", instruction.code()))
}

impl Gaps {
    fn relaxed(all: Vec<Gap>, starts: &SecondaryMap<Block, Mark>) -> Gaps {
        let mut gaps = Gaps { totals: vec![0; all.len() + 1], all };
        for round in 0.. {
            gaps.add_up();
            let mut has_grown = false;
            for index in 0..gaps.all.len() {
                let Gap { at, jump: Some((target, _, long)), size: SHORT_JUMP } = gaps.all[index] else { continue };
                let distance = i64::from(gaps.offset(starts[target])) - i64::from(at + gaps.totals[index + 1]);
                if i8::try_from(distance).is_err() || round == MOST_ROUNDS {
                    gaps.all[index].size = if long == Code::Jmp_rel32_64 { 5 } else { 6 };
                    has_grown = true;
                }
            }
            if !has_grown {
                break;
            }
        }
        gaps
    }

    /// Sets the padding and the totals for the jumps as they now are.
    fn add_up(&mut self) {
        for (index, gap) in self.all.iter_mut().enumerate() {
            if gap.jump.is_none() {
                let padding = (gap.at + self.totals[index]).wrapping_neg() % CODE_ALIGNMENT;
                gap.size = if padding <= MOST_LOOP_PADDING { padding } else { 0 };
            }
            self.totals[index + 1] = self.totals[index] + gap.size;
        }
    }

    fn offset(&self, mark: Mark) -> u32 {
        mark.bytes + self.totals[mark.gaps as usize]
    }

    fn filled(&self, fixed: &[u8], blocks: &SecondaryMap<Block, u32>, mut encoder: Encoder) -> Result<Vec<u8>, String> {
        let (mut bytes, mut copied) = (Vec::with_capacity(fixed.len() + self.totals[self.all.len()] as usize), 0);
        for gap in &self.all {
            bytes.extend(&fixed[copied..gap.at as usize]);
            copied = gap.at as usize;
            match gap.jump {
                None if gap.size == 0 => {}
                None => bytes.extend(NOPS[gap.size as usize - 1]),
                Some((target, short, long)) => {
                    let code = if gap.size == SHORT_JUMP { short } else { long };
                    let jump = Instruction::with_branch(code, blocks[target].into()).map_err(|e| e.to_string())?;
                    let address = bytes.len() as u32;
                    encoder.set_buffer(bytes);
                    put(&mut encoder, &jump, address)?;
                    bytes = encoder.take_buffer();
                }
            }
        }
        bytes.extend(&fixed[copied..]);
        Ok(bytes)
    }
}
