	.version 1

	.text
	.global either
	.type either, function
either:
	cmp.ne p0, r0, 0
	shl r2, r1, 2
	add r0, r1, 3
	;;
	zxtp r4, p0
	;;
	(!r4) mov r0, r2
	ret
	;;
	.size either, . - either

	.text
	.global load_unless_null
	.type load_unless_null, function
load_unless_null:
	cmp.ne p0, r0, 0
	ldw.d r0, [r0 + 0]
	;;
	zxtp r4, p0
	;;
	(!r4) mov r0, -1
	ret
	;;
	.size load_unless_null, . - load_unless_null

	.text
	.global store_if_less
	.type store_if_less, function
store_if_less:
	cmp.lt p0, r1, r2
	;;
	brn p0, .L2_2
	;;
	stw [r0 + 0], r1
	;;
.L2_2:
	ret
	;;
	.size store_if_less, . - store_if_less
