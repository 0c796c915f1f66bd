
	.text
	.balign 16
	.type pairs, @function
pairs:
	{ r7:6 = memd(r29+#0)
	  r5 = memw(r29+#8) }
	{ r9:8 = combine(#0,r5)
	  r11:10 = add(r3:2,r7:6) }
	{ r1:0 = xor(r11:10,r9:8)
	  jumpr r31 }
	.size pairs, . - pairs

	.text
	.balign 16
	.type unnamed, @function
unnamed:
	{ allocframe(#16)
	  r2 = #1 }
	{ memw(r29+#0) = r2
	  memd(r29+#8) = r1:0
	  r0 = ##format }
	{ call printf }
	{ dealloc_return }
	.size unnamed, . - unnamed

	.text
	.balign 16
	.type quotients, @function
quotients:
	{ allocframe(#16); memd(r29+#-16) = r17:16
	  r17:16 = r5:4 }
	{ memd(r29+#0) = r19:18
	  r19:18 = r3:2
	  call __hexagon_udivsi3 }
	{ memw(##last) = r0
	  r1:0 = r19:18
	  r3:2 = r17:16 }
	{ call __hexagon_divdf3 }
	{ r17:16 = memd(r29+#8)
	  r19:18 = memd(r29+#0) }
	{ dealloc_return }
	.size quotients, . - quotients

	.text
	.balign 16
	.type sibling, @function
sibling:
	{ r0 = add(r0,#1)
	  jump other }
	.size sibling, . - sibling

	.text
	.balign 16
	.type indirect_sibling, @function
indirect_sibling:
	{ r28 = r0
	  r0 = r1 }
	{ jumpr r28 }
	.size indirect_sibling, . - indirect_sibling

	.globl pairs
	.globl unnamed
	.globl quotients
	.globl sibling
	.globl indirect_sibling
	.section .note.GNU-stack, "", @progbits
