#ifndef _SETJMP_H
#define _SETJMP_H

/* Room for the stack pointer, the return address and every callee-saved register. */
typedef long long jmp_buf[16];
typedef jmp_buf sigjmp_buf;

__attribute__((__returns_twice__)) int setjmp(jmp_buf);
_Noreturn void longjmp(jmp_buf, int);

#define setjmp setjmp
#define _setjmp setjmp
#define _longjmp longjmp
#define sigsetjmp(buffer, save_mask) setjmp(buffer)
#define siglongjmp longjmp

#endif
