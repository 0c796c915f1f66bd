	.version 1

	.text
	.global either
	.type either, function
either:
	cmp.ne p0, r0, 0
	add r0, r1, 3
	shl r2, r1, 2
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
	add r15, r15, -8
	cmp.lt p0, r1, r2
	;;
	add r3, r15, 0
	zxtp r4, p0
	;;
	(!r4) mov r0, r3
	;;
	stw [r0 + 0], r1
	add r15, r15, 8
	ret
	;;
	.size store_if_less, . - store_if_less
