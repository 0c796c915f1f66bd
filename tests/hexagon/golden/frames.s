
	.text
	.balign 16
	.type leaf, @function
leaf:
	{ r29 = add(r29,#-8) }
	{ memw(r29+#0) = r0 }
	{ r0 = memw(r29+#0)
	  r29 = add(r29,#8)
	  jumpr r31 }
	.size leaf, . - leaf

	.text
	.balign 16
	.type sometimes, @function
sometimes:
	{ p0 = cmp.eq(r0,#0)
	  if (p0.new) r0 = #7
	  if (!p0.new) jump:nt .L1_2 }
	{ jumpr r31 }
.L1_2:
	{ allocframe(#8); memd(r29+#-16) = r17:16
	  call callee }
	{ r16 = r0 }
	{ r0 = r16
	  call callee }
	{ r0 = add(r0,r16)
	  r17:16 = memd(r29+#0)
	  dealloc_return }
	.size sometimes, . - sometimes

	.text
	.balign 16
	.type large, @function
large:
	{ allocframe(#0) }
	{ r29 = add(r29,#-20000) }
	{ r0 = add(r29,#0)
	  call fill }
	{ dealloc_return }
	.size large, . - large

	.text
	.balign 16
	.type dynamic, @function
dynamic:
	{ allocframe(#80); memd(r29+#-16) = r17:16 }
	{ r16 = memw(r30+#8)
	  r6 = add(r30,#-17)
	  r7 = r29 }
	{ r1 = and(r6,#-64)
	  r8 = sub(r7,r0) }
	{ r0 = and(r8,#-8) }
	{ r29 = r0
	  call fill }
	{ r0 = r16
	  r17:16 = memd(r30+#-8)
	  dealloc_return }
	.size dynamic, . - dynamic

	.globl leaf
	.globl sometimes
	.globl large
	.globl dynamic
	.section .note.GNU-stack, "", @progbits
