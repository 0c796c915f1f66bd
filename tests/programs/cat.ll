; Copies the file that it is given, or else its input, to its output. Exits with 3 if the file cannot be opened.
@mode = private constant [2 x i8] c"r\00"
@stdin = external constant ptr

declare ptr @fopen(ptr, ptr)
declare i32 @fgetc(ptr)
declare i32 @putchar(i32)

define i32 @main(i32 %count, ptr %arguments) {
entry:
  %input = load ptr, ptr @stdin
  %named = icmp sgt i32 %count, 1
  br i1 %named, label %open, label %next
open:
  %place = getelementptr ptr, ptr %arguments, i32 1
  %name = load ptr, ptr %place
  %opened = call ptr @fopen(ptr %name, ptr @mode)
  %failed = icmp eq ptr %opened, null
  br i1 %failed, label %done, label %next
next:
  %file = phi ptr [ %input, %entry ], [ %opened, %open ], [ %file, %put ]
  %byte = call i32 @fgetc(ptr %file)
  %ended = icmp slt i32 %byte, 0
  br i1 %ended, label %done, label %put
put:
  call i32 @putchar(i32 %byte)
  br label %next
done:
  %status = phi i32 [ 3, %open ], [ 0, %next ]
  ret i32 %status
}
