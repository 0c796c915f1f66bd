declare i32 @triple(i32)

define i32 @main() {
  %result = call i32 @triple(i32 14)
  ret i32 %result
}
