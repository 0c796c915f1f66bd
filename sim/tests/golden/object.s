.version 1
.weak absent

.text
.align 4
.global main
.type main, function
.size main, 36
main:
    mov r2, .Ltable+4                        # 00000000: 00400002 7c000000
    (!p1) ldw r3, [r2 + r4 << 2]             # 00000008: acc44083
    ;;
.L1:
    add r3, r3, -100000                      # 0000000c: 070200c3 7ffff9e5
    dbnz r5, .L1                             # 00000014: 85140000
    ;;
    mov r0, .L1-main                         # 00000018: 00400000 7c000000
    call "r2"                                # 00000020: 82000000
    ;;
    .word absent+1
"r2":
    ret                                      # 00000028: 80000003
    ;;
.set inside, .+368

.rodata
.align 8
.Ltable:
    .word .L1
    .word main-.Ltable-8
    .ascii "a\x22\x5c\xff\xfe\xff\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    .zero 4

.bss
.align 4
.type count, object
.size count, 4
count:
    .zero 4
