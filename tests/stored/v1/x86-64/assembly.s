
	.text
	.balign 16
	.type squares, @function
squares:
	.cfi_startproc
	xor %eax, %eax
	.balign 16,, 10
.L0_1:
	mov (%rdi), %ecx
	imul %ecx, %ecx
	add %ecx, %eax
	dec %esi
	lea 4(%rdi), %rdi
	jne .L0_1
	ret
	.cfi_endproc
	.size squares, . - squares

	.text
	.balign 16
	.type pick, @function
pick:
	.cfi_startproc
	lea -170(%rdi), %eax
	cmp $4, %eax
	ja .L1_1
	lea .L1_table0(%rip), %rcx
	mov (%rcx,%rax,8), %rax
	jmp *%rax
.L1_2:
	mov $11, %eax
	ret
.L1_3:
	mov $22, %eax
	ret
.L1_4:
	mov %edi, cell(%rip)
	mov $33, %eax
	ret
.L1_5:
	movl $1000, cell(%rip)
	mov $44, %eax
	ret
.L1_6:
	mov $55, %eax
	ret
.L1_1:
	xor %eax, %eax
	ret
	.cfi_endproc
	.size pick, . - pick

	.section .data.rel.ro, "aw", @progbits
	.balign 8
.L1_table0:
	.quad .L1_2
	.quad .L1_3
	.quad .L1_4
	.quad .L1_5
	.quad .L1_6

	.text
	.balign 16
	.type main, @function
main:
	.cfi_startproc
	push %r14
	.cfi_def_cfa_offset 16
	.cfi_offset 14, -16
	push %rbx
	.cfi_def_cfa_offset 24
	.cfi_offset 3, -24
	sub $8, %rsp
	.cfi_def_cfa_offset 32
	mov steps(%rip), %rax
	mov $8, %esi
	lea table(%rip), %rdi
	call *%rax
	mov %rax, %rbx
	mov %rbx, %rdi
	call pick@PLT
	mov %rax, %r14
	mov %rbx, %rsi
	add cell(%rip), %esi
	mov %rbx, %rdx
	shl $32, %rdx
	xorps %xmm0, %xmm0
	cvtsi2sd %ebx, %xmm0
	mulsd scale(%rip), %xmm0
	mov $1, %eax
	lea format(%rip), %rdi
	call printf@PLT
	mov %r14, %rax
	add $8, %rsp
	.cfi_def_cfa_offset 24
	pop %rbx
	.cfi_def_cfa_offset 16
	pop %r14
	.cfi_def_cfa_offset 8
	ret
	.cfi_endproc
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
	.size steps, 8
steps:
	.quad squares

	.globl pick
	.globl main
	.section .note.GNU-stack, "", @progbits
