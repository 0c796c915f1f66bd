
	.text
	.balign 16
	.type nothing, @function
nothing:
	.cfi_startproc
	ret
	.cfi_endproc
	.size nothing, . - nothing

	.section .rodata, "a", @progbits
	.balign 1
	.type text, @object
	.size text, 7
text:
	.ascii "a \042b\042\012\000"

	.section .data.rel.ro, "aw", @progbits
	.balign 8
	.type pointers, @object
	.size pointers, 24
pointers:
	.quad text+2
	.quad .Lsymbol2
	.quad absent

	.section .rodata, "a", @progbits
	.balign 4
	.type distances, @object
	.size distances, 8
distances:
	.long text - distances
	.long counter - distances

	.section .data, "aw", @progbits
	.balign 4
	.type counter, @object
	.size counter, 4
counter:
	.ascii "\001\000\000\000"

	.section .bss, "aw", @nobits
	.balign 32
	.type zeros, @object
	.size zeros, 64
zeros:
	.zero 64

	.section .tdata, "awT", @progbits
	.balign 8
	.type own, @object
	.size own, 8
own:
	.ascii "\007\000\000\000\000\000\000\000"

	.section .tbss, "awT", @nobits
	.balign 8
	.type .Lsymbol8, @object
	.size .Lsymbol8, 8
.Lsymbol8:
	.zero 8

	.section .data, "aw", @progbits
	.balign 1
	.type "not plain", @object
	.size "not plain", 1
"not plain":
	.ascii "\001"
	.set tail, text+2

	.section .init_array, "aw", @init_array
	.balign 8
	.quad nothing

	.section .fini_array, "aw", @fini_array
	.balign 8
	.quad nothing

	.globl text
	.weakref .Lsymbol2, "not plain"
	.globl "not plain"
	.weak absent
	.globl distances
	.globl counter
	.hidden counter
	.weak zeros
	.globl own
	.protected own
	.globl tail
	.section .note.GNU-stack, "", @progbits
