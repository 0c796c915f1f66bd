// What C cannot say on Hexagon. A program may replace any of it.

	.macro function name
	.weak \name
	.type \name, @function
\name:
	.endm

	.text
	.balign 16
	function __entry
	{ r0 = r29; call __set_up_process }
	{ ugp = r0 }
	{ jump _start }

// Takes six arguments, and then the number of the call.
	function __system_call
	{ r6 = memw(r29+#0) }
	{ trap0(#1) }
	{ jumpr r31 }

	function setjmp
	function _setjmp
	{ memd(r0+#0) = r17:16; memd(r0+#8) = r19:18 }
	{ memd(r0+#16) = r21:20; memd(r0+#24) = r23:22 }
	{ memd(r0+#32) = r25:24; memd(r0+#40) = r27:26 }
	{ memd(r0+#48) = r31:30; memw(r0+#56) = r29 }
	{ r0 = #0; jumpr r31 }

	function longjmp
	function _longjmp
	{ r17:16 = memd(r0+#0); r19:18 = memd(r0+#8); r2 = #1 }
	{ r21:20 = memd(r0+#16); r23:22 = memd(r0+#24) }
	{ r25:24 = memd(r0+#32); r27:26 = memd(r0+#40) }
	{ r31:30 = memd(r0+#48); r29 = memw(r0+#56) }
	{ r0 = maxu(r1,r2); jumpr r31 }

// The prologues and epilogues that clang shares at -Os. Each runs on into the next.
	function __save_r16_through_r27
	{ memd(r30+#-48) = r27:26 }
	function __save_r16_through_r25
	{ memd(r30+#-40) = r25:24 }
	function __save_r16_through_r23
	{ memd(r30+#-32) = r23:22 }
	function __save_r16_through_r21
	{ memd(r30+#-24) = r21:20 }
	function __save_r16_through_r19
	{ memd(r30+#-16) = r19:18 }
	function __save_r16_through_r17
	{ memd(r30+#-8) = r17:16; jumpr r31 }

	.macro restore suffix
	function __restore_r16_through_r27_\suffix
	{ r27:26 = memd(r30+#-48) }
	function __restore_r16_through_r25_\suffix
	{ r25:24 = memd(r30+#-40) }
	function __restore_r16_through_r23_\suffix
	{ r23:22 = memd(r30+#-32) }
	function __restore_r16_through_r21_\suffix
	{ r21:20 = memd(r30+#-24) }
	function __restore_r16_through_r19_\suffix
	{ r19:18 = memd(r30+#-16) }
	function __restore_r16_through_r17_\suffix
	{ r17:16 = memd(r30+#-8) }
	.endm

	restore and_deallocframe
	{ dealloc_return }
	restore and_deallocframe_before_tailcall
	{ deallocframe; jumpr r31 }
