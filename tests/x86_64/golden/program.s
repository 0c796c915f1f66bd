
	.text
	.balign 16
	.type sum, @function
sum:
	.cfi_startproc
	xor %eax, %eax
	xor %ecx, %ecx
	.balign 16,, 10
.L0_1:
	add (%rdi,%rax,8), %rcx
	inc %rax
	cmp %rsi, %rax
	jb .L0_1
	mov %rcx, %rax
	ret
	.cfi_endproc
	.size sum, . - sum

	.text
	.balign 16
	.type choose, @function
choose:
	.cfi_startproc
	movaps %xmm0, %xmm1
	cmp $5, %edi
	ja .L1_1
	mov %edi, %eax
	lea .L1_table0(%rip), %rcx
	mov (%rcx,%rax,8), %rax
	jmp *%rax
.L1_2:
	movsd .Lliteral0(%rip), %xmm0
	mulsd %xmm1, %xmm0
	ret
.L1_3:
	movsd weights+8(%rip), %xmm0
	ret
.L1_4:
	mov elsewhere@GOTPCREL(%rip), %rax
	movsd 16(%rax), %xmm0
	ret
.L1_5:
	sub $8, %rsp
	.cfi_def_cfa_offset 16
	movsd %xmm1, (%rsp)
	movaps %xmm1, %xmm0
	call sin@PLT
	movsd (%rsp), %xmm1
	addsd %xmm1, %xmm0
	add $8, %rsp
	.cfi_def_cfa_offset 8
	ret
.L1_1:
	movaps %xmm1, %xmm0
	ret
	.cfi_endproc
	.size choose, . - choose

	.section .data.rel.ro, "aw", @progbits
	.balign 8
.L1_table0:
	.quad .L1_2
	.quad .L1_3
	.quad .L1_4
	.quad .L1_5
	.quad .L1_2
	.quad .L1_3

	.section .rodata, "a", @progbits
	.balign 8
.Lliteral0:
	.quad 0x3ff8000000000000

	.section .rodata, "a", @progbits
	.balign 8
	.type weights, @object
	.size weights, 32
weights:
	.ascii "\000\000\000\000\000\000\340?\000\000\000\000\000\000\320?\000\000\000\000\000\000\300?\000\000\000\000\000\000\300?"

	.globl sum
	.globl choose
	.section .note.GNU-stack, "", @progbits
