; Copies its first argument, prints it with a 64-bit quotient, and exits with the argument count.
@format = private constant [9 x i8] c"%s %lld\0A\00"

declare i32 @printf(ptr, ...)
declare i32 @strlen(ptr)
declare void @llvm.memcpy.p0.p0.i32(ptr, ptr, i32, i1)

define i32 @main(i32 %count, ptr %arguments) {
  %copy = alloca [64 x i8]
  %place = getelementptr ptr, ptr %arguments, i32 1
  %name = load ptr, ptr %place
  %length = call i32 @strlen(ptr %name)
  %size = add i32 %length, 1
  call void @llvm.memcpy.p0.p0.i32(ptr %copy, ptr %name, i32 %size, i1 false)
  %divisor = zext i32 %length to i64
  %quotient = sdiv i64 -1000000000000, %divisor
  call i32 (ptr, ...) @printf(ptr @format, ptr %copy, i64 %quotient)
  ret i32 %count
}
