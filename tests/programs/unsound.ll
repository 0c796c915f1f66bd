; Stores to one slot through a pointer to its neighbour, which works only until the slot becomes a register.
define i32 @main() {
  %first = alloca i32
  %victim = alloca i32
  %last = alloca i32
  store i32 1, ptr %victim
  %low = ptrtoint ptr %first to i32
  %high = ptrtoint ptr %last to i32
  %span = sub i32 %high, %low
  %half = ashr i32 %span, 1
  %between = add i32 %low, %half
  %wild = inttoptr i32 %between to ptr
  store i32 2, ptr %wild
  %value = load i32, ptr %victim
  ret i32 %value
}
