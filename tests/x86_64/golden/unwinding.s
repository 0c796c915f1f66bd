
	.text
	.balign 16
	.type frames, @function
frames:
	.cfi_startproc
	test %rdi, %rdi
	je .L0_1
	push %rbp
	.cfi_def_cfa_offset 16
	.cfi_offset 6, -16
	push %r12
	.cfi_def_cfa_offset 24
	.cfi_offset 12, -24
	sub $8, %rsp
	.cfi_def_cfa_offset 32
	mov %rsp, %rbp
	sub %rdi, %rsp
	.cfi_def_cfa 6, 32
	call callee@PLT
	test %eax, %eax
	jne .L0_3
	mov %rbp, %rsp
	.cfi_def_cfa 7, 32
	add $8, %rsp
	.cfi_def_cfa_offset 24
	pop %r12
	.cfi_def_cfa_offset 16
	pop %rbp
.L0_1:
	.cfi_def_cfa_offset 8
	.cfi_restore 6
	.cfi_restore 12
	ret
.L0_3:
	.cfi_def_cfa 6, 32
	.cfi_offset 6, -16
	.cfi_offset 12, -24
	ud2
	.cfi_endproc
	.size frames, . - frames

	.globl frames
	.section .note.GNU-stack, "", @progbits
