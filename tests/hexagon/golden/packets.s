
	.text
	.balign 16
	.type dot, @function
dot:
	{ r3 = r0
	  r0 = #0
	  r5 = memw(r1++#4) }
	{ r4 = memw(r3++#4)
	  r2 = add(r2,#-1); if (cmp.eq(r2.new,#0)) jump:nt .L0_4 }
	{ loop0(.L0_1,r2) }
	// II 1, 2 stages; resources 1, recurrence 1; bound by the memory unit (2 used)
.L0_1:
	{ r0 += mpyi(r4,r5)
	  r4 = memw(r3++#4)
	  r5 = memw(r1++#4) } :endloop0
	{ r0 += mpyi(r4,r5) }
	{ jumpr r31 }
.L0_4:
	{ r0 += mpyi(r4,r5)
	  jumpr r31 }
	.size dot, . - dot

	.text
	.balign 16
	.type bump, @function
bump:
	{ p0 = cmp.gt(r1,##100000)
	  r2 = add(r1,#1) }
	{ if (p0) memw(r0+#0) = r2
	  jumpr r31 }
	.size bump, . - bump

	.text
	.balign 16
	.type last, @function
last:
	{ loop0(.L2_1,r29) }
	// II 3, 1 stage, 2 iterations in 6 cycles; resources 1, recurrence 3; bound by the recurrence ldw > cmp.eq.i > jump.if
.L2_1:
	{ r1 = memw(r0+#0) }
	{ p0 = cmp.eq(r1,#0) }
	{ if (p0) jump:nt .L2_2 }
	{ r0 = memw(r1+#0) }
	{ p0 = cmp.eq(r0,#0) }
	{ if (p0) jump:nt .L2_5 } :endloop0
	{ jump .L2_1 }
.L2_5:
	{ r0 = r1 }
.L2_2:
	{ jumpr r31 }
	.size last, . - last

	.globl dot
	.globl bump
	.globl last
	.section .note.GNU-stack, "", @progbits
