; Given 3, `check` gives one bit for each result of callee.ll that is right.
@counter = external thread_local global i32
@pair = constant [2 x i64] [i64 5, i64 77]

define i32 @check(i64 %three) {
  %wide = call i64 @wide(i64 1, i64 2, i64 3, i64 4, i64 5, i128 184467440737095516160, i64 %three, i8 signext -2)
  %ok0 = icmp eq i64 %wide, -26
  %squares = call double (i32, ...) @unnamed(i32 10, double 1.0, i64 1, double 2.0, i64 2, double 3.0, i64 3, double 4.0, i64 4, double 5.0, i64 5, double 6.0, i64 6, double 7.0, i64 7, double 8.0, i64 8, double 9.0, i64 9, double 10.0, i64 10)
  %ok1 = fcmp oeq double %squares, 385.0
  %root = call x86_fp80 @root(x86_fp80 0xK4007C880000000000000, i64 %three)
  %whole = fptosi x86_fp80 %root to i32
  %ok2 = icmp eq i32 %whole, 17
  %lanes = call <4 x i32> @lanes(<4 x i32> <i32 1, i32 2, i32 3, i32 4>, <4 x i32> <i32 10, i32 20, i32 30, i32 40>)
  %last = extractelement <4 x i32> %lanes, i32 3
  %ok3 = icmp eq i32 %last, 44
  %sum = call i32 @down(i32 100, i32 0)
  %ok4 = icmp eq i32 %sum, 5050
  %old = call i32 @bump()
  %ok5 = icmp eq i32 %old, 41
  %new = load i32, ptr @counter
  %ok6 = icmp eq i32 %new, 47
  %results = call { i64, i64, i64 } @three(ptr byval([2 x i64]) @pair, i32 9000)
  %third = extractvalue { i64, i64, i64 } %results, 2
  %ok7 = icmp eq i64 %third, 77
  %bits0 = insertelement <8 x i1> poison, i1 %ok0, i32 0
  %bits1 = insertelement <8 x i1> %bits0, i1 %ok1, i32 1
  %bits2 = insertelement <8 x i1> %bits1, i1 %ok2, i32 2
  %bits3 = insertelement <8 x i1> %bits2, i1 %ok3, i32 3
  %bits4 = insertelement <8 x i1> %bits3, i1 %ok4, i32 4
  %bits5 = insertelement <8 x i1> %bits4, i1 %ok5, i32 5
  %bits6 = insertelement <8 x i1> %bits5, i1 %ok6, i32 6
  %bits7 = insertelement <8 x i1> %bits6, i1 %ok7, i32 7
  %byte = bitcast <8 x i1> %bits7 to i8
  %all = zext i8 %byte to i32
  ret i32 %all
}

declare i64 @wide(i64, i64, i64, i64, i64, i128, i64, i8)
declare double @unnamed(i32, ...)
declare x86_fp80 @root(x86_fp80, i64)
declare <4 x i32> @lanes(<4 x i32>, <4 x i32>)
declare i32 @down(i32, i32)
declare i32 @bump()
declare { i64, i64, i64 } @three(ptr, i32)
