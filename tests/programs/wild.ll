define i32 @main() {
  %value = load volatile i32, ptr null
  ret i32 %value
}
