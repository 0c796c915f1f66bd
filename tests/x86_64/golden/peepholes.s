
	.text
	.balign 16
	.type flags_are_dead, @function
flags_are_dead:
	.cfi_startproc
	xor %eax, %eax
	inc %ecx
	dec %rcx
	sub $24, %rdx
	sub $-128, %rdx
	add %edi, %esi
	lea (%rsi,%rdi,2), %rsi
	lea 1(%r9), %r8d
	ret
	.cfi_endproc
	.size flags_are_dead, . - flags_are_dead

	.text
	.balign 16
	.type flags_are_live, @function
flags_are_live:
	.cfi_startproc
	cmp %esi, %edi
	mov $0, %eax
	lea 1(%rsi), %esi
	cmovl %esi, %eax
	ret
	.cfi_endproc
	.size flags_are_live, . - flags_are_live

	.text
	.balign 16
	.type tests_that_go, @function
tests_that_go:
	.cfi_startproc
	and %esi, %edi
	setg %al
	dec %rdi
	mov %rdi, %rcx
	setne %al
	ret
	.cfi_endproc
	.size tests_that_go, . - tests_that_go

	.text
	.balign 16
	.type tests_that_stay, @function
tests_that_stay:
	.cfi_startproc
	sub %esi, %edi
	test %edi, %edi
	setl %al
	sub %rsi, %rdi
	test %edi, %edi
	sete %al
	shr %cl, %edi
	test %edi, %edi
	sete %al
	or %esi, %edi
	mov %rdx, %rdi
	test %edi, %edi
	sete %al
	ret
	.cfi_endproc
	.size tests_that_stay, . - tests_that_stay

	.text
	.balign 16
	.type immediates, @function
immediates:
	.cfi_startproc
	mov $-1, %eax
	mov $-1, %rax
	movabs $4294967296, %rax
	and $4080, %edx
	and $-16, %rdx
	test $-128, %sil
	sete %al
	test $256, %esi
	sete %al
	ret
	.cfi_endproc
	.size immediates, . - immediates

	.globl flags_are_dead
	.globl flags_are_live
	.globl tests_that_go
	.globl tests_that_stay
	.globl immediates
	.section .note.GNU-stack, "", @progbits
