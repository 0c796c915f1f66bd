; calls.c says what each of these must do.
@started = global i32 0
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 65535, ptr @start, ptr null }]

define internal void @start() {
  store i32 1, ptr @started
  ret void
}

define i64 @after_wide(i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i128 %f, i64 %g, i64 %h, i128 %i) {
  %r = call i64 @their_wide(i64 %g, i64 0, i64 0, i64 0, i64 0, i128 %i, i64 %h, i64 %a, i128 %f)
  ret i64 %r
}

define i32 @pass_narrow(i32 %n) {
  %byte = trunc i32 %n to i8
  %half = trunc i32 %n to i16
  %bit = trunc i32 %n to i1
  %r = call i32 @their_words(i8 signext %byte, i16 zeroext %half, i1 zeroext %bit)
  ret i32 %r
}

define i32 @take_narrow() {
  %byte = call zeroext i8 @their_junk()
  %r = zext i8 %byte to i32
  ret i32 %r
}

define i64 @widen(i32 %n) {
  %r = zext i32 %n to i64
  ret i64 %r
}

define void @fill(ptr sret([4 x i64]) %result, i64 %n) {
  store i64 %n, ptr %result
  ret void
}

define i32 @vectors_used() {
  %r = call i32 (i32, ...) @their_al(i32 0, double 1.0, i64 2, double 3.0, <4 x float> zeroinitializer)
  ret i32 %r
}

define i64 @aligned(i64 %size, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f, i64 %on_stack) {
  %fixed = alloca [8 x i64], align 64
  %grown = alloca i8, i64 %size, align 32
  store i64 %on_stack, ptr %fixed
  %r = call i64 @their_aligned(ptr %fixed, ptr %grown, ptr byval([8 x i64]) align 64 %fixed)
  %sum = add i64 %r, %on_stack
  ret i64 %sum
}

define void @large_frame() {
  %bytes = alloca [600000 x i8]
  store volatile i8 1, ptr %bytes
  ret void
}

define void @large_allocation() {
  %size = load volatile i32, ptr @started
  %count = mul i32 %size, 600000
  %bytes = alloca i8, i32 %count
  store volatile i8 1, ptr %bytes
  ret void
}

; Each round exchanges the two arguments that are on the stack.
define i64 @ping(i64 %n, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f, i64 %x, i64 %y) {
  %done = icmp eq i64 %n, 0
  br i1 %done, label %exit, label %again
again:
  %fewer = sub i64 %n, 1
  %r = musttail call i64 @ping(i64 %fewer, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f, i64 %y, i64 %x)
  ret i64 %r
exit:
  %difference = sub i64 %x, %y
  ret i64 %difference
}

define i64 @exchange(ptr byval([3 x i64]) %a, ptr byval([3 x i64]) %b) {
  %r = musttail call i64 @their_difference(ptr byval([3 x i64]) %b, ptr byval([3 x i64]) %a)
  ret i64 %r
}

define i64 @jump(i64 %n) {
  %buffer = alloca [200 x i8], align 16
  %kept = mul i64 %n, 3
  %value = call i32 @_setjmp(ptr %buffer)
  %first = icmp eq i32 %value, 0
  br i1 %first, label %leave, label %back
leave:
  call void @longjmp(ptr %buffer, i32 5)
  unreachable
back:
  %wide = sext i32 %value to i64
  %r = add i64 %kept, %wide
  ret i64 %r
}

define weak i32 @replaced() {
  ret i32 1
}

define hidden zeroext i1 @lacks_optional() {
  %r = icmp eq ptr @optional, null
  ret i1 %r
}

declare extern_weak hidden void @optional()
declare i64 @their_wide(i64, i64, i64, i64, i64, i128, i64, i64, i128)
declare i32 @their_words(i8, i16, i1)
declare i8 @their_junk()
declare i32 @their_al(i32, ...)
declare i64 @their_aligned(ptr, ptr, ptr)
declare i64 @their_difference(ptr, ptr)
declare i32 @_setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32)
