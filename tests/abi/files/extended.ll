; Each function is one operation on `long double`. extended.c has the same in C.
define x86_fp80 @our_fadd(x86_fp80 %a, x86_fp80 %b) {
  %r = fadd x86_fp80 %a, %b
  ret x86_fp80 %r
}
define x86_fp80 @our_fsub(x86_fp80 %a, x86_fp80 %b) {
  %r = fsub x86_fp80 %a, %b
  ret x86_fp80 %r
}
define x86_fp80 @our_fmul(x86_fp80 %a, x86_fp80 %b) {
  %r = fmul x86_fp80 %a, %b
  ret x86_fp80 %r
}
define x86_fp80 @our_fdiv(x86_fp80 %a, x86_fp80 %b) {
  %r = fdiv x86_fp80 %a, %b
  ret x86_fp80 %r
}
define zeroext i1 @our_oeq(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp oeq x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_une(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp une x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_olt(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp olt x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_ole(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp ole x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_ogt(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp ogt x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_oge(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp oge x86_fp80 %a, %b
  ret i1 %r
}
define zeroext i1 @our_uno(x86_fp80 %a, x86_fp80 %b) {
  %r = fcmp uno x86_fp80 %a, %b
  ret i1 %r
}
define x86_fp80 @our_fneg(x86_fp80 %a) {
  %r = fneg x86_fp80 %a
  ret x86_fp80 %r
}
define x86_fp80 @our_sqrt(x86_fp80 %a) {
  %r = call x86_fp80 @llvm.sqrt.f80(x86_fp80 %a)
  ret x86_fp80 %r
}
define x86_fp80 @our_fabs(x86_fp80 %a) {
  %r = call x86_fp80 @llvm.fabs.f80(x86_fp80 %a)
  ret x86_fp80 %r
}
define x86_fp80 @our_floor(x86_fp80 %a) {
  %r = call x86_fp80 @llvm.floor.f80(x86_fp80 %a)
  ret x86_fp80 %r
}
define float @to_float(x86_fp80 %a) {
  %r = fptrunc x86_fp80 %a to float
  ret float %r
}
define x86_fp80 @from_float(float %a) {
  %r = fpext float %a to x86_fp80
  ret x86_fp80 %r
}
define double @to_double(x86_fp80 %a) {
  %r = fptrunc x86_fp80 %a to double
  ret double %r
}
define x86_fp80 @from_double(double %a) {
  %r = fpext double %a to x86_fp80
  ret x86_fp80 %r
}
define i32 @to_s32(x86_fp80 %a) {
  %r = fptosi x86_fp80 %a to i32
  ret i32 %r
}
define x86_fp80 @from_s32(i32 %a) {
  %r = sitofp i32 %a to x86_fp80
  ret x86_fp80 %r
}
define i64 @to_s64(x86_fp80 %a) {
  %r = fptosi x86_fp80 %a to i64
  ret i64 %r
}
define x86_fp80 @from_s64(i64 %a) {
  %r = sitofp i64 %a to x86_fp80
  ret x86_fp80 %r
}
define i64 @to_u64(x86_fp80 %a) {
  %r = fptoui x86_fp80 %a to i64
  ret i64 %r
}
define x86_fp80 @from_u64(i64 %a) {
  %r = uitofp i64 %a to x86_fp80
  ret x86_fp80 %r
}
define i128 @to_s128(x86_fp80 %a) {
  %r = fptosi x86_fp80 %a to i128
  ret i128 %r
}
define x86_fp80 @from_s128(i128 %a) {
  %r = sitofp i128 %a to x86_fp80
  ret x86_fp80 %r
}
define i128 @to_u128(x86_fp80 %a) {
  %r = fptoui x86_fp80 %a to i128
  ret i128 %r
}
define x86_fp80 @from_u128(i128 %a) {
  %r = uitofp i128 %a to x86_fp80
  ret x86_fp80 %r
}
define { x86_fp80, x86_fp80 } @turned(x86_fp80 %a, x86_fp80 %b) {
  %z = call { x86_fp80, x86_fp80 } @their_complex(x86_fp80 %a, x86_fp80 %b)
  %unused = call { x86_fp80, x86_fp80 } @their_complex(x86_fp80 %b, x86_fp80 %b)
  %real = extractvalue { x86_fp80, x86_fp80 } %z, 0
  %imaginary = extractvalue { x86_fp80, x86_fp80 } %z, 1
  %first = insertvalue { x86_fp80, x86_fp80 } poison, x86_fp80 %imaginary, 0
  %both = insertvalue { x86_fp80, x86_fp80 } %first, x86_fp80 %real, 1
  ret { x86_fp80, x86_fp80 } %both
}
declare { x86_fp80, x86_fp80 } @their_complex(x86_fp80, x86_fp80)
define x86_fp80 @folded() {
  %third = fdiv x86_fp80 0xK3FFF8000000000000000, 0xK4000C000000000000000
  %r = call x86_fp80 @llvm.sqrt.f80(x86_fp80 %third)
  ret x86_fp80 %r
}
declare x86_fp80 @llvm.sqrt.f80(x86_fp80)
declare x86_fp80 @llvm.fabs.f80(x86_fp80)
declare x86_fp80 @llvm.floor.f80(x86_fp80)
