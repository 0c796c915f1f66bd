//! Alias facts: what is known of the memory that an access can reach, whatever its address is.
//!
//! The numbers only tell things apart, so giving two objects or two classes one number loses precision and nothing else.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Region {
    pub object: Object,
    pub parts: Parts,
    /// Accesses of two different classes never overlap. Class 0 overlaps all.
    pub class: u8,
    /// Which run-time overlap test the access stands behind, or 0.
    pub test: u8,
    /// Behind one test, no access touches what an earlier store of another group wrote.
    pub group: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    #[default]
    Any,
    /// Whatever code outside the function can point to.
    Outside,
    /// One such object: a global, or a slot whose address escapes.
    Named(u8),
    /// One that is not: a slot that does not escape, or what a `restrict` parameter points to.
    Own(u8),
}

/// Some of the disjoint parts into which points-to analysis has cut the memory that one function touches.
///
/// It holds those that are left out, so that the default is all of them, and holds bytes to keep an operation small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Parts([u8; 2]);

impl Parts {
    pub const MOST: usize = u16::BITS as usize;
    pub const ALL: Parts = Parts([0; 2]);

    pub fn from_bits(bits: u16) -> Parts {
        Parts((!bits).to_le_bytes())
    }

    pub fn bits(self) -> u16 {
        !u16::from_le_bytes(self.0)
    }

    pub fn meets(self, other: Parts) -> bool {
        self.bits() & other.bits() != 0
    }
}

impl Region {
    /// Whether a later access can touch bytes that this one did. It holds across iterations too.
    pub fn may_reach(self, later: Region, is_store: bool) -> bool {
        let same_object = match (self.object, later.object) {
            (Object::Any, _) | (_, Object::Any) => true,
            (Object::Outside, Object::Named(_)) | (Object::Named(_), Object::Outside) => true,
            (first, second) => first == second,
        };
        let tested = is_store && self.test != 0 && self.test == later.test && self.group != later.group;
        let same_class = self.class == later.class || self.class == 0 || later.class == 0;
        same_object && same_class && !tested && self.parts.meets(later.parts)
    }

    /// What holds for an access that stands for both.
    pub fn merged(self, other: Region) -> Region {
        let (test, group) =
            Some((self.test, self.group)).filter(|&own| own == (other.test, other.group)).unwrap_or_default();
        Region {
            object: if self.object == other.object { self.object } else { Object::Any },
            parts: Parts::from_bits(self.parts.bits() | other.parts.bits()),
            class: if self.class == other.class { self.class } else { 0 },
            test,
            group,
        }
    }
}
