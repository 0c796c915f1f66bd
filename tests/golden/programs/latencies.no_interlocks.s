	.version 1

	.text
	.global last_node
	.type last_node, function
last_node:
	ldw.d r1, [r0 + 0]
	;;
	nop
	;;
	loop0 r15, .L0_1_end
	;;
	# II 3, 2 stages, 3 iterations in 9 cycles; resources 1, recurrence 3; bound by the recurrence ldw
.L0_1:
	nop
	;;
	cmp.ne p0, r1, 0
	ldw.d r2, [r1 + 0]
	;;
	brn p0, .L0_2
	;;
	nop
	;;
	cmp.ne p0, r2, 0
	ldw.d r0, [r2 + 0]
	;;
	brn p0, .L0_6
	;;
	nop
	;;
	cmp.ne p0, r0, 0
	ldw.d r1, [r0 + 0]
	;;
	brn p0, .L0_7
	;;
.L0_1_end:
	jump .L0_1
	;;
.L0_7:
	mov r0, r2
	ret
	;;
.L0_6:
	mov r0, r1
	;;
.L0_2:
	ret
	;;
	.size last_node, . - last_node

	.text
	.global square_of_call
	.type square_of_call, function
square_of_call:
	add r15, r15, -8
	;;
	stw [r15 + 0], r14
	ldw r0, [r0 + 0]
	;;
	call g
	;;
	mul r0, r0, r0
	ldw r14, [r15 + 0]
	add r15, r15, 8
	;;
	nop
	;;
	nop
	;;
	ret
	;;
	.size square_of_call, . - square_of_call
