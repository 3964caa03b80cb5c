//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

// Each tap is applied to 16 outputs at a time, or at the end to 4.
TEXT ·firAsm(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD n+16(FP), R2

outputs:
	MOVD R1, R3
	MOVD taps+24(FP), R4
	MOVD width+32(FP), R5
	ZERO(V16); ZERO(V17)
	CMP  $16, R2
	BLT  narrow
	ZERO(V18); ZERO(V19); ZERO(V20); ZERO(V21); ZERO(V22); ZERO(V23)

wide:
	VLD1R.P 4(R4), [V8.S4]
	VLD1.P  64(R3), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1    (R3), [V4.S4, V5.S4, V6.S4, V7.S4]
	SUB     $56, R3
	FMLA(16, 0, 8); FMLA(17, 1, 8); FMLA(18, 2, 8); FMLA(19, 3, 8)
	FMLA(20, 4, 8); FMLA(21, 5, 8); FMLA(22, 6, 8); FMLA(23, 7, 8)
	NEXT(1, R5, wide)
	VST1.P  [V16.S4, V17.S4, V18.S4, V19.S4], 64(R0)
	VST1.P  [V20.S4, V21.S4, V22.S4, V23.S4], 64(R0)
	ADD     $128, R1
	NEXT(16, R2, outputs)
	RET

narrow:
	VLD1R.P 4(R4), [V8.S4]
	VLD1    (R3), [V0.S4, V1.S4]
	ADD     $8, R3
	FMLA(16, 0, 8); FMLA(17, 1, 8)
	NEXT(1, R5, narrow)
	VST1.P  [V16.S4, V17.S4], 32(R0)
	ADD     $32, R1
	NEXT(4, R2, outputs)
	RET

TEXT ·interpolateAsm(SB), NOSPLIT, $0-64
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD n+16(FP), R2
	MOVD taps+24(FP), R3
	MOVD width+32(FP), R4
	MOVD shift+40(FP), R5
	MOVD position+48(FP), R6
	MOVD step+56(FP), R7

output:
	LSR   $32, R6, R8
	ADD   R8<<3, R1, R8 // its first sample
	MOVWU R6, R9
	LSR   R5, R9, R9
	MUL   R4, R9, R9
	ADD   R9<<2, R3, R9 // and its phase's taps
	MOVD  R4, R10
	ZERO(V16); ZERO(V17); ZERO(V18); ZERO(V19)

taps:
	VLD1.P  64(R8), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1.P  32(R9), [V4.S4, V5.S4]
	VTRN1   V4.S4, V4.S4, V6.S4
	VTRN1   V5.S4, V5.S4, V7.S4
	VTRN2   V4.S4, V4.S4, V8.S4
	VTRN2   V5.S4, V5.S4, V9.S4
	FMLA(16, 0, 6); FMLA(17, 1, 7); FMLA(18, 2, 8); FMLA(19, 3, 9)
	NEXT(8, R10, taps)
	FADD(16, 16, 17); FADD(18, 18, 19); FADD(16, 16, 18)
	VEXT    $8, V16.B16, V16.B16, V17.B16
	FADD(16, 16, 17)
	FMOVD.P F16, 8(R0)
	ADD     R7, R6
	NEXT(1, R2, output)
	RET
