; The functions that caller.ll calls.
@counter = thread_local global i32 40
@table = constant [2 x ptr] [ptr null, ptr @down]

define i64 @wide(i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i128 %f, i64 %g, i8 signext %h) {
  %shifted = lshr i128 %f, 64
  %high = trunc i128 %shifted to i64
  %narrow = sext i8 %h to i64
  %sum = add i64 %high, %g
  %all = mul i64 %sum, %narrow
  ret i64 %all
}

define double @unnamed(i32 %count, ...) {
entry:
  %list = alloca [24 x i8], align 8
  call void @llvm.va_start(ptr %list)
  br label %loop
loop:
  %left = phi i32 [ %count, %entry ], [ %fewer, %loop ]
  %sum = phi double [ 0.0, %entry ], [ %more, %loop ]
  %float = va_arg ptr %list, double
  %integer = va_arg ptr %list, i64
  %converted = sitofp i64 %integer to double
  %product = fmul double %float, %converted
  %more = fadd double %sum, %product
  %fewer = sub i32 %left, 1
  %done = icmp eq i32 %fewer, 0
  br i1 %done, label %exit, label %loop
exit:
  ret double %more
}

define x86_fp80 @root(x86_fp80 %x, i64 %less) {
  %root = call x86_fp80 @llvm.sqrt.f80(x86_fp80 %x)
  %converted = uitofp i64 %less to x86_fp80
  %difference = fsub x86_fp80 %root, %converted
  ret x86_fp80 %difference
}

define <4 x i32> @lanes(<4 x i32> %a, <4 x i32> %b) {
  %sum = add <4 x i32> %a, %b
  ret <4 x i32> %sum
}

define i32 @down(i32 %n, i32 %sum) {
  %done = icmp eq i32 %n, 0
  br i1 %done, label %exit, label %again
again:
  %fewer = sub i32 %n, 1
  %more = add i32 %sum, %n
  %self = load ptr, ptr getelementptr (ptr, ptr @table, i64 1)
  %result = musttail call i32 %self(i32 %fewer, i32 %more)
  ret i32 %result
exit:
  ret i32 %sum
}

define i32 @bump() {
  %first = atomicrmw add ptr @counter, i32 1 seq_cst
  %second = atomicrmw or ptr @counter, i32 6 seq_cst
  fence seq_cst
  ret i32 %second
}

define { i64, i64, i64 } @three(ptr byval([2 x i64]) %pair, i32 %bytes) {
  %room = alloca i8, i32 %bytes
  %second = getelementptr i64, ptr %pair, i64 1
  %value = load i64, ptr %second
  store volatile i64 %value, ptr %room
  %again = load volatile i64, ptr %room
  %all = insertvalue { i64, i64, i64 } { i64 1, i64 2, i64 0 }, i64 %again, 2
  ret { i64, i64, i64 } %all
}

declare void @llvm.va_start(ptr)
declare x86_fp80 @llvm.sqrt.f80(x86_fp80)
