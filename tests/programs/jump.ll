; Exits with 40 plus what setjmp gives after longjmp(buffer, 0), which is 1.
@buffer = internal global [16 x i64] zeroinitializer

declare i32 @setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32) noreturn

define i32 @main() {
  %value = call i32 @setjmp(ptr @buffer)
  %first = icmp eq i32 %value, 0
  br i1 %first, label %leave, label %back
leave:
  call void @longjmp(ptr @buffer, i32 0)
  unreachable
back:
  %status = add i32 %value, 40
  ret i32 %status
}
