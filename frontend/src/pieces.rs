//! Reads a long module on several threads.
//!
//! After its types, the text is cut before some of its `define`s. Each piece becomes a module of its own, and these are
//! appended in order, which numbers the symbols as one reader would. On any mistake or surprise the answer is `None`,
//! and the caller reads the text whole, so that errors do not depend on the threads either.

use crate::lookahead::Lookahead;
use crate::module::ModuleReader;
use fascine_codegen::Module;
use memchr::memmem;
use rayon::prelude::*;

/// A smaller piece is not worth its copy of the types.
const LEAST_BYTES: usize = 1 << 16;
/// Functions differ in size, so one piece for each thread would leave some idle.
const PIECES_PER_THREAD: usize = 16;

pub(crate) fn read<'t>(source: &'t str, lookahead: &Lookahead<'t>, pointer_bits: u32) -> Option<Module> {
    if source.len() < 4 * LEAST_BYTES || rayon::current_num_threads() == 1 {
        return None;
    }
    let bytes = source.len() / (PIECES_PER_THREAD * rayon::current_num_threads());
    read_cut(source, lookahead, pointer_bits, bytes.max(LEAST_BYTES))
}

fn read_cut<'t>(source: &'t str, lookahead: &Lookahead<'t>, pointer_bits: u32, bytes: usize) -> Option<Module> {
    let mut head = ModuleReader::new(source, lookahead, pointer_bits).ok()?;
    while head.text.peek() == b'%' {
        head.entity().ok()?;
    }
    let (mut pieces, mut text) = (Vec::new(), head.text);
    while !text.at_end() {
        let least = (text.offset() + bytes).min(source.len());
        let end = memmem::find(&source.as_bytes()[least..], b"\ndefine ").map_or(source.len(), |at| least + at + 1);
        pieces.push((text, end));
        text.skip_to(end);
    }
    let read = |(text, end)| {
        let mut reader = ModuleReader::at(text, head.types.clone(), lookahead);
        // Later pieces would not see a type that is defined here.
        while reader.text.offset() < end && reader.text.peek() != b'%' {
            reader.entity().ok()?;
        }
        (reader.text.offset() == end).then_some((reader.globals, reader.module))
    };
    let pieces: Vec<_> = pieces.into_par_iter().with_max_len(1).map(read).collect::<Option<_>>()?;
    for (globals, module) in pieces {
        head.globals.absorb(globals)?;
        head.module.append(module).ok()?;
    }
    head.finish().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use fascine_codegen::Target;

    const MODULE: &str = r#"
%pair = type { i32, ptr }
@table = internal constant [2 x %pair] [%pair { i32 1, ptr @last }, %pair { i32 2, ptr blockaddress(@last, %out) }]
@other = hidden alias i32 (), ptr @last
define internal double @first(double %x, ptr %p) {
  %old = load i32, ptr @late, !tbaa !3
  store float 1.0, ptr %p, !tbaa !5
  %r = frem double %x, 2.0
  ret double %r
}
declare extern_weak void @maybe()
define weak i32 @last() {
  store float 1.0, ptr @late, !tbaa !5
  call void @maybe()
  %r = call double @first(double 1.0, ptr getelementptr (%pair, ptr @table, i32 1, i32 1))
  br label %out
out:
  ret i32 0
}
@late = thread_local global i32 7
!0 = !{!"root"}
!1 = !{!"char", !0, i64 0}
!2 = !{!"int", !1, i64 0}
!3 = !{!2, !2, i64 0}
!4 = !{!"float", !1, i64 0}
!5 = !{!4, !4, i64 0}
"#;

    fn in_pieces(text: &str) -> Option<Module> {
        read_cut(text, &Lookahead::new(text), 64, 1)
    }

    #[test]
    fn pieces_give_the_module_that_the_whole_gives() {
        let [whole, cut] = [crate::read(MODULE, 64).unwrap(), in_pieces(MODULE).unwrap()];
        assert_eq!(cut.print(&Target::x86_64()), whole.print(&Target::x86_64()));
        assert!(cut.globals().eq(whole.globals()));
    }

    #[test]
    fn what_no_piece_can_judge_is_left_to_one_reader() {
        for ending in ["%later = type { i8 }", "declare void @first()", "@p = global ptr @nowhere"] {
            assert!(in_pieces(&format!("{MODULE}{ending}")).is_none(), "{ending}");
        }
        assert!(in_pieces("@text = constant [9 x i8] c\"a\ndefine \"").is_none());
    }
}
