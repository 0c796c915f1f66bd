
	.text
	.balign 16
	.type choose, @function
choose:
	{ p0 = cmp.gtu(r0,#4)
	  r1 = #0
	  r2 = #2
	  r3 = #1
	  if (p0.new) jump:nt .L0_1 }
	{ r5 = memw(r0<<#2+##.L0_table0)
	  r4 = ##counter }
	{ jumpr r5 }
.L0_1:
	{ jumpr r31 }
.L0_2:
	{ r6 = ugp }
	{ r6 = add(r6,##own@TPREL) }
	{ memw(r6+#0) = r0
	  jumpr r31 }
.L0_3:
	{ memw(##r0) = r0
	  jumpr r31 }
.L0_4:
	{ memb(##.Lsymbol2) = r1
	  jumpr r31 }
.L0_5:
	{ nop }
8:	{ r7 = memw_locked(r4) }
	{ p1 = cmp.eq(r7,r3); if (!p1.new) jump:nt 9f }
	{ memw_locked(r4,p1) = r2 }
	{ if (!p1) jump:nt 8b }
9:	{ nop }
	{ jumpr r31 }
.L0_6:
	{ r1:0 = memd(##1) }
	.size choose, . - choose

	.section .rodata, "a", @progbits
	.balign 4
.L0_table0:
	.long .L0_2
	.long .L0_3
	.long .L0_4
	.long .L0_5
	.long .L0_6

	.section .rodata, "a", @progbits
	.balign 1
	.type text, @object
	.size text, 7
text:
	.ascii "a \042b\042\012\000"

	.section .data.rel.ro, "aw", @progbits
	.balign 4
	.type pointers, @object
	.size pointers, 12
pointers:
	.long text+2
	.long .Lsymbol2
	.long absent

	.section .data, "aw", @progbits
	.balign 4
	.type counter, @object
	.size counter, 4
counter:
	.ascii "\001\000\000\000"

	.section .bss, "aw", @nobits
	.balign 32
	.type r0, @object
	.size r0, 64
r0:
	.zero 64

	.section .tdata, "awT", @progbits
	.balign 4
	.type own, @object
	.size own, 4
own:
	.ascii "\007\000\000\000"

	.section .data, "aw", @progbits
	.balign 1
	.type "not plain", @object
	.size "not plain", 1
"not plain":
	.ascii "\001"
	.set tail, text+2

	.section .init_array, "aw", @init_array
	.balign 4
	.long choose

	.globl text
	.weakref .Lsymbol2, "not plain"
	.globl "not plain"
	.weak absent
	.globl counter
	.hidden counter
	.weak r0
	.globl own
	.globl tail
	.globl choose
	.section .note.GNU-stack, "", @progbits
