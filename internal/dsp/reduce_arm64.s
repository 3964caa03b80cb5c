//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

// LOAD8 loads 8 samples from each of R1 and R2, as the planes 0 and 2, and 4 and 6.
#define LOAD8 \
	VLD2.P 32(R1), [V0.S4, V1.S4]; VLD2.P 32(R1), [V2.S4, V3.S4]; \
	VLD2.P 32(R2), [V4.S4, V5.S4]; VLD2.P 32(R2), [V6.S4, V7.S4]

TEXT ·dotAsm(SB), NOSPLIT, $0-32
	MOVD a+0(FP), R1
	MOVD b+8(FP), R2
	MOVD n+16(FP), R3
	ZERO(V16); ZERO(V17); ZERO(V18); ZERO(V19)

loop:
	LOAD8
	DOT(16, 0, 4)
	DOT(18, 2, 6)
	NEXT(8, R3, loop)
	FADD(16, 16, 18); FADD(17, 17, 19)
	FOLD(16)
	FMOVD F16, ret+24(FP)
	RET

TEXT ·sumAsm(SB), NOSPLIT, $0-24
	MOVD x+0(FP), R1
	MOVD n+8(FP), R3
	ZERO(V16); ZERO(V17)

loop:
	VLD2.P 32(R1), [V0.S4, V1.S4]
	FADD(16, 16, 0); FADD(17, 17, 1)
	NEXT(4, R3, loop)
	FOLD(16)
	FMOVD  F16, ret+16(FP)
	RET

TEXT ·peakAsm(SB), NOSPLIT, $0-20
	MOVD x+0(FP), R1
	MOVD n+8(FP), R3
	ZERO(V16); ZERO(V17)

loop:
	VLD1.P 32(R1), [V0.S4, V1.S4]
	FABS(0, 0); FABS(1, 1); FMAXNM(16, 16, 0); FMAXNM(17, 17, 1)
	NEXT(4, R3, loop)
	FMAXNM(16, 16, 17)
	FMAXNMV(0, 16)
	FMOVS  F0, ret+16(FP)
	RET

TEXT ·groupDotAsm(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD n+24(FP), R3

loop:
	LOAD8
	CMULCONJ(16, 0, 4)
	DOT(16, 2, 6)
	FOLD(16)
	FMOVD.P F16, 8(R0)
	NEXT(1, R3, loop)
	RET

TEXT ·groupEnergyAsm(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD n+16(FP), R3

loop:
	VLD1.P  64(R1), [V0.S4, V1.S4, V2.S4, V3.S4]
	NORM(4, 0); NORM(5, 2)
	FADD(4, 4, 5); FADDP(4, 4, 4); FADDP(4, 4, 4)
	FMOVS.P F4, 4(R0)
	NEXT(1, R3, loop)
	RET
