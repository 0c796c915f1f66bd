	.version 1

	.text
	.global factorial
	.type factorial, function
factorial:
	add r15, r15, -8
	;;
	stw [r15 + 0], r8
	stw [r15 + 4], r14
	mov r8, r0
	;;
	cmp.lt p0, r8, 2
	;;
	brn p0, .L0_2
	;;
	movd d0, 1
	ldw r14, [r15 + 4]
	ldw r8, [r15 + 0]
	add r15, r15, 8
	;;
	ret
	;;
.L0_2:
	add r0, r8, -1
	call factorial
	;;
	low r2, d0
	ldw r14, [r15 + 4]
	;;
	mulwu d2, r2, r8
	;;
	low r0, d2
	mac r3, r1, r8
	ldw r8, [r15 + 0]
	add r15, r15, 8
	;;
	pair d0, r0, r3
	ret
	;;
	.size factorial, . - factorial

	.text
	.global apply
	.type apply, function
apply:
	mov r6, r0
	mov r7, .L1_table0
	mul r0, r1, r2
	;;
	cmp.leu p0, r6, 3
	ldw.d r3, [r7 + r6 << 2]
	mov r5, -1840700269
	;;
	brn p0, .L1_1
	;;
	mulh r16, r1, r5
	;;
	sum.shr r4, r16, r1, 2
	jump r3
	;;
.L1_2:
	add r0, r1, r2
	ret
	;;
.L1_3:
	sub r0, r1, r2
	ret
	;;
.L1_4:
	ret
	;;
.L1_5:
	sub.shr r0, r4, r1, 31
	ret
	;;
.L1_1:
	trap
	;;
	.size apply, . - apply
	.rodata
	.align 4
.L1_table0:
	.word .L1_2
	.word .L1_3
	.word .L1_4
	.word .L1_5

	.rodata
	.align 1
	.type name, object
	.size name, 4
name:
	.ascii "rod\x00"

	.data
	.align 4
	.global names
	.type names, object
	.size names, 8
names:
	.word name
	.zero 4
