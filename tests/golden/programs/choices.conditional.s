	.version 1

	.text
	.global either
	.type either, function
either:
	shl r2, r1, 2
	set.ne r4, r0, 0
	;;
	(r4) add r2, r1, 3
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
	set.lt r4, r1, r2
	;;
	(r4) stw [r0 + 0], r1
	ret
	;;
	.size store_if_less, . - store_if_less
