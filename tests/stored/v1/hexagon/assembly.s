
	.text
	.balign 16
	.type squares, @function
squares:
	{ r2 = r0
	  r0 = #0
	  r11 = add(r1,#-2)
	  r10 = and(r1,#1) }
	{ r3 = #0 }
	{ r12 = lsr(r11,#1)
	  p1 = !cmp.gtu(r11,##-2)
	  p0 = !cmp.eq(r10,#0) }
	{ r8 = add(r12,#1)
	  if (p1) r4 = memw(r2+#4)
	  if (p1) r6 = memw(r2++#8)
	  if (!p1) jump:nt .L0_7 }
	{ r8 = add(r8,#-1); if (cmp.eq(r8.new,#0)) jump:nt .L0_11 }
	{ r5 = memw(r2+#4)
	  r7 = memw(r2++#8) }
	{ r8 = add(r8,#-1); if (cmp.eq(r8.new,#0)) jump:nt .L0_13 }
	{ r13 = add(r8,#-1) }
	{ r9 = lsr(r13,#1)
	  r14 = and(r13,#1) }
	{ r8 = add(r14,#1)
	  p2 = !cmp.eq(r9,#0)
	  if (!p2.new) jump:nt .L0_14
	  loop0(.L0_1,r9) }
	// II 1, 3 stages, 2 iterations in 2 cycles; resources 1, recurrence 1; bound by the memory unit (2 used)
.L0_1:
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4)
	  r4 = memw(r2+#4)
	  r6 = memw(r2++#8) }
	{ r0 += mpyi(r7,r7)
	  r3 += mpyi(r5,r5)
	  r5 = memw(r2+#4)
	  r7 = memw(r2++#8) } :endloop0
.L0_14:
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4)
	  r4 = memw(r2+#4)
	  r6 = memw(r2++#8) }
	{ r8 = add(r8,#-1); if (cmp.eq(r8.new,#0)) jump:nt .L0_17 }
	{ r0 += mpyi(r7,r7)
	  r3 += mpyi(r5,r5)
	  r5 = memw(r2+#4)
	  r7 = memw(r2++#8) }
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4) }
	{ r0 += mpyi(r7,r7)
	  r3 += mpyi(r5,r5) }
.L0_6:
	{ r0 = add(r0,r3)
	  if (!p0) jump:nt .L0_2 }
.L0_7:
	{ r15 = memw(r2+#0) }
	{ r0 += mpyi(r15,r15) } // stall 1
.L0_2:
	{ jumpr r31 }
.L0_17:
	{ r0 += mpyi(r7,r7)
	  r3 += mpyi(r5,r5) }
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4)
	  jump .L0_6 }
.L0_13:
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4) }
	{ r0 += mpyi(r7,r7)
	  r3 += mpyi(r5,r5)
	  jump .L0_6 }
.L0_11:
	{ r0 += mpyi(r6,r6)
	  r3 += mpyi(r4,r4)
	  jump .L0_6 }
	.size squares, . - squares

	.text
	.balign 16
	.type pick, @function
pick:
	{ r1 = add(r0,#-170)
	  r3 = ##.L1_table0
	  if (cmp.gtu(r1.new,#4)) jump:nt .L1_1 }
	{ r4 = memw(r3+r1<<#2)
	  r2 = #1000 }
	{ jumpr r4 }
.L1_1:
	{ r0 = #0
	  jumpr r31 }
.L1_2:
	{ r0 = #11
	  jumpr r31 }
.L1_3:
	{ r0 = #22
	  jumpr r31 }
.L1_4:
	{ memw(##cell) = r0
	  r0 = #33
	  jumpr r31 }
.L1_5:
	{ memw(##cell) = r2
	  r0 = #44
	  jumpr r31 }
.L1_6:
	{ r0 = #55
	  jumpr r31 }
	.size pick, . - pick

	.section .rodata, "a", @progbits
	.balign 4
.L1_table0:
	.long .L1_2
	.long .L1_3
	.long .L1_4
	.long .L1_5
	.long .L1_6

	.text
	.balign 16
	.type main, @function
main:
	{ r4 = memw(##steps)
	  r0 = ##table }
	{ allocframe(#32); memd(r29+#-16) = r17:16
	  r1 = #8
	  callr r4 }
	{ r16 = r0 }
	{ r0 = r16
	  call pick }
	{ r17 = r0
	  r5:4 = sxtw(r16)
	  r1:0 = convert_w2df(r16) }
	{ r3:2 = memd(##scale)
	  r8 = memw(##cell) }
	{ r7:6 = asl(r5:4,#32)
	  r9 = add(r16,r8)
	  memw(r29+#0) = r9.new }
	{ r5:4 = dfmpyfix(r1:0,r3:2); r3:2 = dfmpyfix(r3:2,r1:0) }
	{ r1:0 = dfmpyll(r5:4,r3:2) }
	{ r1:0 += dfmpylh(r5:4,r3:2) }
	{ r1:0 += dfmpylh(r3:2,r5:4) }
	{ r1:0 += dfmpyhh(r5:4,r3:2) }
	{ memd(r29+#8) = r7:6
	  memd(r29+#16) = r1:0
	  r0 = ##format }
	{ call printf }
	{ r0 = r17
	  r17:16 = memd(r29+#24)
	  dealloc_return }
	.size main, . - main

	.section .rodata, "a", @progbits
	.balign 1
	.type format, @object
	.size format, 14
format:
	.ascii "%d %lld %.2f\012\000"

	.section .data, "aw", @progbits
	.balign 4
	.type table, @object
	.size table, 32
table:
	.ascii "\003\000\000\000\001\000\000\000\004\000\000\000\001\000\000\000\005\000\000\000\011\000\000\000\002\000\000\000\006\000\000\000"

	.section .data, "aw", @progbits
	.balign 8
	.type scale, @object
	.size scale, 8
scale:
	.ascii "\000\000\000\000\000\000\320?"

	.section .bss, "aw", @nobits
	.balign 4
	.type cell, @object
	.size cell, 4
cell:
	.zero 4

	.section .data.rel.ro, "aw", @progbits
	.balign 8
	.type steps, @object
	.size steps, 4
steps:
	.long squares

	.globl pick
	.globl main
	.section .note.GNU-stack, "", @progbits
