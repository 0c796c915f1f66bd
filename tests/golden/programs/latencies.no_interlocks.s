	.version 1

	.text
	.global last_node
	.type last_node, function
last_node:
.L0_1:
	mov r1, r0
	;;
	ldw r0, [r1 + 0]
	;;
	nop
	;;
	nop
	;;
	cmp.ne p0, r0, 0
	;;
	br p0, .L0_1
	;;
	mov r0, r1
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
	nop
	;;
	nop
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
