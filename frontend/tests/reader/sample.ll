; A little of everything, for the test that damages it.
target datalayout = "e-p:32:32-i64:64-v128:64:128-a:0:32-S64"
target triple = "armv7-none-eabi"
%s = type { i8, [2 x i16], ptr }
@g = internal global %s { i8 1, [2 x i16] [i16 2, i16 3], ptr getelementptr (i8, ptr @"é", i32 1) }, align 4
@"é" = constant [2 x i8] c"a\00"
@l = global ptr blockaddress(@f, %end)
@b = global <2 x i8> bitcast (i16 3 to <2 x i8>)
@alias = alias i8, ptr @g
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @d, ptr null }]
declare i32 @d(ptr, ...) #0
define signext i8 @f(i32 %a, <2 x float> %v, ptr byval(%s) align 4 %p) {
  %1 = alloca %s, i32 %a, align 8
  %2 = getelementptr inbounds %s, ptr %p, i32 %a, i32 1, i32 1
  %3 = load %s, ptr %2, align 2, !tbaa !0
  %4 = extractvalue %s %3, 1, 0
  %5 = insertvalue %s %3, i16 %4, 1, 1
  store volatile %s %5, ptr %1
  %6 = fcmp ueq <2 x float> %v, <float 1.0e+00, float 0x7FF8000000000000>
  %7 = select <2 x i1> %6, <2 x float> %v, <2 x float> splat (float 2.0)
  %8 = shufflevector <2 x float> %7, <2 x float> poison, <2 x i32> <i32 1, i32 0>
  %9 = bitcast <2 x float> %8 to i64
  %10 = call { i64, i1 } @llvm.smul.with.overflow.i64(i64 %9, i64 3)
  %11 = call i32 @llvm.fshl.i32(i32 %a, i32 1, i32 %a)
  %12 = extractelement <2 x float> %v, i32 %11
  %13 = call i1 @llvm.is.fpclass.f32(float %12, i32 264)
  %14 = cmpxchg ptr %p, i32 0, i32 %11 seq_cst acquire
  %15 = call i32 (ptr, ...) @d(ptr @g, <2 x float> %v) #0
  %16 = call i32 asm "", "=r,0"(i32 %15)
  call void @llvm.memset.p0.i32(ptr align 4 %p, i8 0, i32 %16, i1 false)
  %17 = sext i32 %a to i136
  %18 = ashr i136 %17, -3
  %19 = icmp slt i136 %17, %18
  br i1 %13, label %next, label %end, !prof !0
next:
  switch i32 %a, label %far [ i32 1, label %end ]
far:
  indirectbr ptr %p, [label %end]
end:
  %r = phi i8 [ 1, %0 ], [ ptrtoint (ptr @g to i8), %next ], [ undef, %far ]
  ret i8 %r
}
attributes #0 = { returns_twice }
!0 = !{!"branch_weights", i32 1, i32 9}
