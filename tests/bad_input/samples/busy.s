# Code that needs no data, so its words alone are a program. It prints "A" and exits with 55.
    .global _start
_start:
    mov r0, 2
    mov r1, 64
    ;;
    host
    ;;
    mov r9, r0
    mov r2, 10
    mov r10, 0
    ;;
    mov r11, 0
    loop0 r2, .Lend
    ;;
    add r10, r10, 1
    ;;
    add r11, r11, r10
    mul r20, r10, r10
    stw [r9 + 4], r10
    ;;
.Lend:
    mov r3, 65
    call .Lprint
    ;;
    mov r0, 0
    mov r1, r11
    ;;
    host
    ;;
.Lprint:
    stb [r9 + 0], r3
    ldw r21, [r9 + 4]
    mov r0, 6
    mov r1, 1
    ;;
    mov r2, r9
    mov r3, 1
    div r22, r23, r20, r21
    ;;
    host
    ;;
    ret
    ;;
