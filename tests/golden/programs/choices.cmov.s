	.version 1

	.text
	.global either
	.type either, function
either:
	add r2, r1, 3
	shl r3, r1, 2
	set.ne r4, r0, 0
	;;
	(!r4) mov r2, r3
	;;
	mov r0, r2
	ret
	;;
	.size either, . - either

	.text
	.global load_unless_null
	.type load_unless_null, function
load_unless_null:
	ldw.d r1, [r0 + 0]
	set.ne r4, r0, 0
	;;
	(!r4) mov r1, -1
	;;
	mov r0, r1
	ret
	;;
	.size load_unless_null, . - load_unless_null

	.text
	.global store_if_less
	.type store_if_less, function
store_if_less:
	add r15, r15, -8
	set.lt r4, r1, r2
	;;
	add r3, r15, 0
	;;
	(!r4) mov r0, r3
	;;
	stw [r0 + 0], r1
	add r15, r15, 8
	ret
	;;
	.size store_if_less, . - store_if_less
