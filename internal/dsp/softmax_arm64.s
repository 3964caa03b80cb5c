//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

TEXT ·softmaxAsm(SB), NOSPLIT, $0-28
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD n+16(FP), R2
	SPLAT(gain+24(FP), V23)
	SPLAT($0xC1F00000, V24) // leastExponent
	SPLAT($0x3FB8AA3B, V25) // log2(e)
	SPLAT($0x42FE0000, V26) // 127, the exponent's bias
	SPLAT($0x3D9FCB0C, V27) // ExpNegative's polynomial
	SPLAT($0x3E67B353, V28)
	SPLAT($0x3F320C6B, V29)
	SPLAT($0x3F800000, V30)
	VLD1 (R1), [V7.S4]
	MOVD R1, R4
	MOVD R2, R3

most:
	VLD1.P 16(R4), [V0.S4]
	FMAXNM(7, 7, 0)
	NEXT(4, R3, most)
	FMAXNMV(7, 7)
	VDUP   V7.S[0], V7.S4
	ZERO(V6)
	MOVD   R0, R4
	MOVD   R2, R3

exp:
	VLD1.P 16(R1), [V1.S4]
	FSUB(1, 1, 7); FMUL(1, 1, 23); FMAXNM(1, 1, 24)
	VMOV   V26.B16, V0.B16
	FMLA(0, 1, 25)
	FCVTZS(1, 0); SCVTF(2, 1); FSUB(0, 0, 2)
	VSHL   $23, V1.S4, V1.S4
	FMUL(2, 0, 27); FADD(2, 2, 28); FMUL(2, 2, 0); FADD(2, 2, 29); FMUL(2, 2, 0); FADD(2, 2, 30)
	FMUL(2, 2, 1); FADD(6, 6, 2)
	VST1.P [V2.S4], 16(R4)
	NEXT(4, R3, exp)
	FADDP(6, 6, 6); FADDP(6, 6, 6); FDIV(6, 30, 6)

scale:
	VLD1   (R0), [V0.S4]
	FMUL(0, 0, 6)
	VST1.P [V0.S4], 16(R0)
	NEXT(4, R2, scale)
	RET
