
	.text
	.balign 16
	.type dot, @function
dot:
	{ r4 = r0
	  r0 = #0
	  r6 = memw(r1++#4) }
	{ r3 = memw(r4++#4)
	  r2 = add(r2,#-1); if (cmp.eq(r2.new,#0)) jump:nt .L0_4 }
	{ r5 = memw(r4++#4)
	  r7 = memw(r1++#4) }
	{ r2 = add(r2,#-1); if (cmp.eq(r2.new,#0)) jump:nt .L0_6 }
	{ r9 = add(r2,#-1) }
	{ r8 = lsr(r9,#1)
	  r10 = and(r9,#1) }
	{ r2 = add(r10,#1)
	  p0 = !cmp.eq(r8,#0)
	  if (!p0.new) jump:nt .L0_7
	  loop0(.L0_1,r8) }
	// II 1, 3 stages, 2 iterations in 2 cycles; resources 1, recurrence 1; bound by the memory unit (2 used)
.L0_1:
	{ r0 += mpyi(r3,r6)
	  r3 = memw(r4++#4)
	  r6 = memw(r1++#4) }
	{ r0 += mpyi(r5,r7)
	  r5 = memw(r4++#4)
	  r7 = memw(r1++#4) } :endloop0
.L0_7:
	{ r0 += mpyi(r3,r6)
	  r3 = memw(r4++#4)
	  r6 = memw(r1++#4) }
	{ r2 = add(r2,#-1); if (cmp.eq(r2.new,#0)) jump:nt .L0_10 }
	{ r0 += mpyi(r5,r7)
	  r5 = memw(r4++#4)
	  r7 = memw(r1++#4) }
	{ r0 += mpyi(r3,r6) }
	{ r0 += mpyi(r5,r7) }
	{ jumpr r31 }
.L0_10:
	{ r0 += mpyi(r5,r7) }
	{ r0 += mpyi(r3,r6)
	  jumpr r31 }
.L0_6:
	{ r0 += mpyi(r3,r6) }
	{ r0 += mpyi(r5,r7)
	  jumpr r31 }
.L0_4:
	{ r0 += mpyi(r3,r6)
	  jumpr r31 }
	.size dot, . - dot

	.text
	.balign 16
	.type bump, @function
bump:
	{ p0 = cmp.gt(r1,##100000)
	  r2 = add(r1,#1)
	  if (p0.new) memw(r0+#0) = r2.new }
	{ jumpr r31 }
	.size bump, . - bump

	.text
	.balign 16
	.type last, @function
last:
	// II 2, 1 stage, 2 iterations in 4 cycles; resources 1, recurrence 2; bound by the recurrence ldw > cmp.eq.i > jump.if
.L2_1:
	{ r1 = memw(r0+#0) }
	{ p0 = cmp.eq(r1,#0)
	  if (p0.new) jump:nt .L2_2 }
	{ r0 = memw(r1+#0) }
	{ p0 = cmp.eq(r0,#0)
	  if (!p0.new) jump:t .L2_1 }
	{ r0 = r1 }
.L2_2:
	{ jumpr r31 }
	.size last, . - last

	.globl dot
	.globl bump
	.globl last
	.section .note.GNU-stack, "", @progbits
