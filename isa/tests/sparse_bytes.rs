//! Sparse bytes, against a plain vector.

use fascine_isa::SparseBytes;
use proptest::collection::vec;
use proptest::prelude::*;
use std::io::Cursor;

proptest! {
    #[test]
    fn they_hold_what_a_vector_holds(
        writes in vec((0..30_000_usize, vec(0..2_u8, 0..600), any::<bool>()), 0..8),
        padded in 0..40_000_usize,
        probe in 0..30_000_usize,
    ) {
        let (mut sparse, mut plain) = (SparseBytes::default(), Vec::new());
        for (offset, bytes, is_wiped) in writes {
            plain.resize(plain.len().max(offset + bytes.len()), 0);
            let zeros = vec![0; if is_wiped { bytes.len() } else { 0 }];
            for bytes in [bytes, zeros] {
                sparse.put(offset as u64, &bytes);
                plain[offset..][..bytes.len()].copy_from_slice(&bytes);
            }
        }
        sparse.pad_to(padded as u64);
        plain.resize(plain.len().max(padded), 0);
        let (mut streamed, mut file) = (Vec::new(), Cursor::new(Vec::new()));
        sparse.write_to(&mut streamed).and_then(|()| sparse.write_with_holes(&mut file)).unwrap();
        prop_assert!([sparse.to_vec(), streamed, file.into_inner()].iter().all(|bytes| *bytes == plain));
        prop_assert!(SparseBytes::read_from(&plain[..]).unwrap() == sparse);

        let at = |offset: usize| plain.get(offset).copied().unwrap_or(0);
        prop_assert_eq!(sparse.get::<300>(probe as u64), std::array::from_fn(|index| at(probe + index)));
        let first = (probe..probe + 5000).find(|&offset| at(offset) != 0).map(|offset| offset as u64);
        prop_assert_eq!(sparse.first_nonzero(probe as u64..probe as u64 + 5000), first);
        sparse.append(&sparse.clone());
        prop_assert!(sparse.to_vec() == plain.repeat(2));
    }
}
