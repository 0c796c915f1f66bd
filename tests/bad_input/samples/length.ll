; Exits with 5, the length of a string.
@text = private constant [6 x i8] c"h\C3\A9;o\00"

define i32 @main() {
entry:
  br label %next
next:
  %count = phi i32 [ 0, %entry ], [ %more, %next ]
  %place = getelementptr i8, ptr @text, i32 %count
  %byte = load i8, ptr %place    ; the next letter
  %more = add i32 %count, 1
  %ended = icmp eq i8 %byte, 0
  br i1 %ended, label %done, label %next
done:
  ret i32 %count
}
