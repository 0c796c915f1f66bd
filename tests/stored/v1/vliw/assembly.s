	.version 1

	.text
	.type squares, function
squares:
	mov r2, r0
	mov r0, 0
	add r23, r1, -2
	and r22, r1, 1
	;;
	mov r3, 0
	;;
	shru r32, r23, 1
	cmp.leu p1, r23, -2
	cmp.ne p0, r22, 0
	;;
	brn p1, .L0_7
	;;
	add r4, r32, 1
	ldw.d r16, [r2 + 4]
	ldw.d r19, [r2 ++ 8]
	;;
	ldw.d r6, [r2 + 4]
	ldw.d r17, [r2 ++ 8]
	add r33, r4, -1
	;;
	ldw.d r5, [r2 + 4]
	ldw.d r7, [r2 ++ 8]
	shru r34, r33, 2
	and r35, r33, 3
	;;
	add r20, r34, 1
	add r4, r35, 1
	;;
	dbz r20, .L0_10
	;;
	loop0 r20, .L0_1_end
	;;
	# II 1, 4 stages, 4 iterations in 4 cycles; resources 1, recurrence 1; bound by the mem unit (2 used)
.L0_1:
	mac r0, r19, r19
	mac r3, r16, r16
	ldw.d r18, [r2 + 4]
	ldw.d r21, [r2 ++ 8]
	;;
	mac r0, r17, r17
	mac r3, r6, r6
	ldw.d r16, [r2 + 4]
	ldw.d r19, [r2 ++ 8]
	;;
	mac r0, r7, r7
	mac r3, r5, r5
	ldw.d r6, [r2 + 4]
	ldw.d r17, [r2 ++ 8]
	;;
	mac r0, r21, r21
	mac r3, r18, r18
	ldw.d r5, [r2 + 4]
	ldw.d r7, [r2 ++ 8]
	;;
.L0_1_end:
.L0_10:
	ldw.d r18, [r2 + 4]
	ldw.d r21, [r2 ++ 8]
	;;
	mac r0, r19, r19
	mac r3, r16, r16
	dbz r4, .L0_13
	;;
	ldw.d r16, [r2 + 4]
	ldw.d r19, [r2 ++ 8]
	;;
	mac r0, r17, r17
	mac r3, r6, r6
	dbz r4, .L0_15
	;;
	ldw.d r6, [r2 + 4]
	ldw.d r17, [r2 ++ 8]
	;;
	mac r0, r7, r7
	mac r3, r5, r5
	dbz r4, .L0_17
	;;
	ldw.d r5, [r2 + 4]
	ldw.d r7, [r2 ++ 8]
	;;
	mac r0, r21, r21
	mac r3, r18, r18
	add r2, r2, -24
	;;
.L0_6:
	add r0, r0, r3
	brn p0, .L0_2
	;;
.L0_7:
	ldw r36, [r2 + 0]
	;;
	mac r0, r36, r36
	;;
.L0_2:
	ret
	;;
.L0_17:
	add r2, r2, -24
	jump .L0_6
	;;
.L0_15:
	add r2, r2, -24
	jump .L0_6
	;;
.L0_13:
	add r2, r2, -24
	jump .L0_6
	;;
	.size squares, . - squares

	.text
	.global pick
	.type pick, function
pick:
	add r5, r0, -170
	mov r6, .L1_table0
	mov r1, 1000
	;;
	cmp.leu p0, r5, 4
	ldw.d r3, [r6 + r5 << 2]
	mov r2, cell
	;;
	mov r4, cell
	brn p0, .L1_1
	;;
	jump r3
	;;
.L1_2:
	mov r0, 11
	ret
	;;
.L1_3:
	mov r0, 22
	ret
	;;
.L1_4:
	stw [r2 + 0], r0
	mov r0, 33
	ret
	;;
.L1_5:
	stw [r4 + 0], r1
	mov r0, 44
	ret
	;;
.L1_6:
	mov r0, 55
	ret
	;;
.L1_1:
	mov r0, 0
	ret
	;;
	.size pick, . - pick
	.rodata
	.align 4
.L1_table0:
	.word .L1_2
	.word .L1_3
	.word .L1_4
	.word .L1_5
	.word .L1_6

	.text
	.global main
	.type main, function
main:
	add r15, r15, -40
	mov r2, steps
	mov r1, 8
	;;
	std [r15 + 24], d8
	ldw r3, [r2 + 0]
	mov r0, table
	;;
	stw [r15 + 32], r14
	;;
	call r3
	;;
	mov r8, r0
	;;
	mov r0, r8
	call pick
	;;
	sxtw d2, r8
	cvt.f64.i32 d4, r8
	mov r16, scale
	;;
	mov r18, cell
	shld d6, d2, 32
	ldd d16, [r16 + 0]
	;;
	mov r9, r0
	ldw r20, [r18 + 0]
	std [r15 + 8], d6
	;;
	mov r0, format
	;;
	fmuld d18, d4, d16
	;;
	add r21, r8, r20
	;;
	stw [r15 + 0], r21
	;;
	std [r15 + 16], d18
	call printf
	;;
	mov r0, r9
	ldw r14, [r15 + 32]
	ldd d8, [r15 + 24]
	add r15, r15, 40
	;;
	ret
	;;
	.size main, . - main

	.rodata
	.align 1
	.type format, object
	.size format, 14
format:
	.ascii "%d %lld %.2f\x0a\x00"

	.data
	.align 4
	.type table, object
	.size table, 32
table:
	.ascii "\x03\x00\x00\x00\x01\x00\x00\x00\x04\x00\x00\x00\x01\x00\x00\x00\x05\x00\x00\x00\x09\x00\x00\x00\x02\x00\x00\x00\x06\x00\x00\x00"

	.data
	.align 8
	.type scale, object
	.size scale, 8
scale:
	.ascii "\x00\x00\x00\x00\x00\x00\xd0?"

	.bss
	.align 4
	.type cell, object
	.size cell, 4
cell:
	.zero 4

	.rodata
	.align 8
	.type steps, object
	.size steps, 4
steps:
	.word squares
