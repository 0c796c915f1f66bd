# Exits with 60, the sum of a table.
    .version 1
    .global main
    .type main, function
    .source "sum.c"
    .loop 1
main:
    .line 3
    mov r1, table
    mov r2, 3
    mov r0, 0
    ;;
    .within 1
.Lnext:
    ldw r3, [r1 + 0]    # the next term
    add r1, r1, 4
    ;;
    add r0, r0, r3
    dbnz r2, .Lnext
    ;;
    .within 0
    ret
    ;;
    .size main, . - main

    .rodata
    .align 4
table:
    .word 10, 20, 0x1e
    .data
    .weak "two words"
"two words":
    .word table+4, main - table
    .ascii "a\x00\"b"
    .half -1
    .set second, table+4
    .bss
    .zero 12
