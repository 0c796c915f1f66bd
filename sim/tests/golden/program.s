.version 1

.text
.align 4
.global _start
_start:
.global main
.type main, function
.size main, 36
main:
    mov r2, 65588                            # 00010000: 00400d02 7c000400
    (!p1) ldw r3, [r2 + r4 << 2]             # 00010008: acc44083
    ;;
.L$1000c:
    add r3, r3, -100000                      # 0001000c: 070200c3 7ffff9e5
    dbnz r5, .L$1000c                        # 00010014: 85140000
    ;;
    mov r0, 12                               # 00010018: 00400300 7c000000
    call "r2"                                # 00010020: 82000004
    ;;
    .ascii "\x01\x00\x00\x00"
"r2":
    ret                                      # 00010028: 80000003
    ;;
.set inside, .+368

.rodata
.align 8
    .ascii "\x0c\x00\x01\x00\xc8\xff\xff\xffa\x22\x5c\xff\xfe\xff\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    .zero 12

.init_array
.align 4
.global __init_array_start
__init_array_start:
.global __init_array_end
__init_array_end:

.fini_array
.align 4
.global __fini_array_start
__fini_array_start:
.global __fini_array_end
__fini_array_end:

.bss
.align 4
.type count, object
.size count, 4
count:
    .zero 4
.global __heap_start
__heap_start:
