; Shapes that only LLVM's IR can spell.

@cell = global i32 0
@text = constant [8 x i8] c"fascine\00"
@words = global [8 x i32] [i32 1, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0]

; Several edges of one switch reach the join. They become a table's entries, a range and a lone test.
; @repeated_edges(i32 0) gives 10
; @repeated_edges(i32 1) gives 20
; @repeated_edges(i32 2) gives 10
; @repeated_edges(i32 3) gives 30
; @repeated_edges(i32 4) gives 10
; @repeated_edges(i32 6) gives 40
; @repeated_edges(i32 1001) gives 10
; @repeated_edges(i32 90000) gives 10
define i32 @repeated_edges(i32 %x) {
entry:
  switch i32 %x, label %other [ i32 0, label %join  i32 1, label %one  i32 2, label %join  i32 3, label %three
    i32 4, label %join  i32 5, label %one  i32 1000, label %join  i32 1001, label %join  i32 90000, label %join ]
one:
  %odd = icmp eq i32 %x, 1
  br i1 %odd, label %join, label %join
three:
  switch i32 7, label %join [ i32 7, label %join  i32 8, label %other ]
other:
  br label %join
join:
  %r = phi i32 [ 10, %entry ], [ 20, %one ], [ 10, %entry ], [ 30, %three ], [ 10, %entry ], [ 20, %one ], [ 40, %other ],
    [ 10, %entry ], [ 30, %three ], [ 10, %entry ], [ 10, %entry ]
  ret i32 %r
}

define void @disturb(i32 %x) {
  store volatile i32 %x, ptr @cell
  ret void
}

; Whatever the frozen bits are, a rotation keeps their count, and a call does not change them.
; @frozen_rotation(i32 13) gives 0
define i32 @frozen_rotation(i32 %n) {
  %x = freeze i32 poison
  %left = shl i32 %x, %n
  call void @disturb(i32 -1)
  %rest = sub i32 32, %n
  %right = lshr i32 %x, %rest
  %rotated = or i32 %left, %right
  %after = call i32 @llvm.ctpop.i32(i32 %rotated)
  call void @disturb(i32 21845)
  %before = call i32 @llvm.ctpop.i32(i32 %x)
  %r = sub i32 %after, %before
  ret i32 %r
}

; One φ-function has an undefined source, and another has no other kind. Debug markers lie in the arm.
; @undefined_sources(i32 1, i32 5) gives 15
define i32 @undefined_sources(i32 %c, i32 %x) {
entry:
  %set = icmp ne i32 %c, 0
  br i1 %set, label %then, label %join
then:
    #dbg_value(i32 %x, !0, !DIExpression(), !0)
  %tripled = mul i32 %x, 3
  call void @llvm.dbg.value(metadata i32 %tripled, metadata !0, metadata !DIExpression())
  br label %join
join:
  %half = phi i32 [ undef, %entry ], [ %tripled, %then ]
  %none = phi i32 [ undef, %entry ], [ poison, %then ]
  %frozen = freeze i32 %none
  %zero = sub i32 %frozen, %frozen
  %r = add i32 %half, %zero
  ret i32 %r
}

; The select hides the one sum that overflows, so the result is not always above `x`, and extends as it wrapped.
; @hidden_overflow(i32 2147483647) gives i64 -2147483648
; @hidden_overflow(i32 5) gives i64 106
define i64 @hidden_overflow(i32 %x) {
  %is_most = icmp eq i32 %x, 2147483647
  %next = add nsw i32 %x, 1
  %wrapped = select i1 %is_most, i32 -2147483648, i32 %next
  %grew = icmp sgt i32 %wrapped, %x
  %bonus = select i1 %grew, i64 100, i64 0
  %wide = sext i32 %wrapped to i64
  %r = add i64 %wide, %bonus
  ret i64 %r
}

; @overflow_code(i32 2147483647, i32 1) gives 148
; @overflow_code(i32 -1, i32 1) gives 0
define i32 @overflow_code(i32 %a, i32 %b) {
  %both = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %a, i32 %b)
  %overflowed = extractvalue { i32, i1 } %both, 1
  %r = select i1 %overflowed, i32 148, i32 0
  ret i32 %r
}

; The exit that can be counted leads to a trap, and the data end the loop long before it.
; @checked_length(@text) gives 7
; @checked_length(@text+7) gives 0
define i32 @checked_length(ptr %text) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %p = getelementptr i8, ptr %text, i32 %i
  %byte = load i8, ptr %p
  %ends = icmp eq i8 %byte, 0
  br i1 %ends, label %done, label %latch
latch:
  call void asm sideeffect "", ""()
  %both = call { i32, i1 } @llvm.uadd.with.overflow.i32(i32 %i, i32 1)
  %next = extractvalue { i32, i1 } %both, 0
  %overflowed = extractvalue { i32, i1 } %both, 1
  br i1 %overflowed, label %overflow, label %loop
overflow:
  call void @llvm.trap()
  unreachable
done:
  ret i32 %i
}

; An inlined callee's `restrict` holds within one trip. Each load reads the store of the trip before: 3^6.
; @inlined_restrict(@words, @words+4, i32 6) gives 729
define i32 @inlined_restrict(ptr %from, ptr %to, i32 %count) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %source = getelementptr i32, ptr %from, i32 %i
  %target = getelementptr i32, ptr %to, i32 %i
  call void @llvm.experimental.noalias.scope.decl(metadata !3)
  %old = load i32, ptr %source, !alias.scope !3
  %new = mul i32 %old, 3
  store i32 %new, ptr %target, !noalias !3
  %next = add i32 %i, 1
  %more = icmp slt i32 %next, %count
  br i1 %more, label %loop, label %done
done:
  ret i32 %new
}

declare i32 @llvm.ctpop.i32(i32)
declare { i32, i1 } @llvm.sadd.with.overflow.i32(i32, i32)
declare { i32, i1 } @llvm.uadd.with.overflow.i32(i32, i32)
declare void @llvm.trap()
declare void @llvm.dbg.value(metadata, metadata, metadata)
declare void @llvm.experimental.noalias.scope.decl(metadata)

!0 = !{}
!1 = distinct !{!1}
!2 = distinct !{!2, !1}
!3 = !{!2}
