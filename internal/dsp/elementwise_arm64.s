//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

#define UNARY MOVD dst+0(FP), R0; MOVD src+8(FP), R1; MOVD n+16(FP), R3
#define BINARY MOVD dst+0(FP), R0; MOVD a+8(FP), R1; MOVD b+16(FP), R2; MOVD n+24(FP), R3

#define LOAD VLD2.P 32(R1), [V0.S4, V1.S4]
#define STORE VST2.P [V4.S4, V5.S4], 32(R0)

TEXT ·mulAsm(SB), NOSPLIT, $0-32
	BINARY

loop:
	LOAD
	VLD2.P 32(R2), [V2.S4, V3.S4]
	CMUL(4, 0, 2)
	STORE
	NEXT(4, R3, loop)
	RET

TEXT ·mulConjAsm(SB), NOSPLIT, $0-32
	BINARY

loop:
	LOAD
	VLD2.P 32(R2), [V2.S4, V3.S4]
	CMULCONJ(4, 0, 2)
	STORE
	NEXT(4, R3, loop)
	RET

TEXT ·affineAsm(SB), NOSPLIT, $0-40
	UNARY
	SPLAT(gain+24(FP), V30)
	MOVD  offset+32(FP), R2
	VLD1R (R2), [V31.D2]

loop:
	VLD1.P 32(R1), [V0.S4, V1.S4]
	VMOV   V31.B16, V4.B16
	VMOV   V31.B16, V5.B16
	FMLA(4, 0, 30); FMLA(5, 1, 30)
	VST1.P [V4.S4, V5.S4], 32(R0)
	NEXT(4, R3, loop)
	RET

TEXT ·addScaledAsm(SB), NOSPLIT, $0-32
	UNARY
	SPLAT(gain_real+24(FP), V2)
	SPLAT(gain_imag+28(FP), V3)

loop:
	LOAD
	VLD2 (R0), [V4.S4, V5.S4]
	FMLA(4, 0, 2); FMLA(5, 1, 2); FMLS(4, 1, 3); FMLA(5, 0, 3)
	STORE
	NEXT(4, R3, loop)
	RET

TEXT ·weighAsm(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD weights+16(FP), R2
	MOVD n+24(FP), R3

loop:
	LOAD
	VLD1.P 16(R2), [V2.S4]
	FMUL(4, 0, 2); FMUL(5, 1, 2)
	STORE
	NEXT(4, R3, loop)
	RET

TEXT ·splitAsm(SB), NOSPLIT, $0-32
	MOVD even+0(FP), R0
	MOVD odd+8(FP), R2
	MOVD src+16(FP), R1
	MOVD n+24(FP), R3

loop:
	VLD2.P 32(R1), [V0.D2, V1.D2]
	VST1.P [V0.D2], 16(R0)
	VST1.P [V1.D2], 16(R2)
	NEXT(2, R3, loop)
	RET

TEXT ·powerAsm(SB), NOSPLIT, $0-24
	UNARY

loop:
	LOAD
	NORM(4, 0)
	VST1.P [V4.S4], 16(R0)
	NEXT(4, R3, loop)
	RET

TEXT ·slidePowerAsm(SB), NOSPLIT, $0-44
	MOVD sum+0(FP), R0
	MOVD oldest+8(FP), R2
	MOVD src+16(FP), R1
	MOVD n+24(FP), R3
	SPLAT(gain+32(FP), V30)
	ZERO(V31)

loop:
	LOAD
	VLD1   (R2), [V2.S4]
	VLD1   (R0), [V3.S4]
	NORM(4, 0)
	FMUL(4, 4, 30); FSUB(2, 4, 2); FADD(3, 3, 2); FMAXNM(31, 31, 3)
	VST1.P [V4.S4], 16(R2)
	VST1.P [V3.S4], 16(R0)
	NEXT(4, R3, loop)
	FMAXNMV(0, 31)
	FMOVS  F0, ret+40(FP)
	RET

// TURN rotates 4 samples by the planes of a lane, and moves those on by the leap.
#define TURN(lane, re, im) \
	LOAD; CMUL(4, 0, lane); STORE; \
	CMUL(6, lane, 30); VMOV V6.B16, re.B16; VMOV V7.B16, im.B16

TEXT ·rotateAsm(SB), NOSPLIT, $0-40
	UNARY
	MOVD   lanes+24(FP), R2
	SPLAT(leap_real+32(FP), V30)
	SPLAT(leap_imag+36(FP), V31)
	VLD2.P 32(R2), [V16.S4, V17.S4]
	VLD2.P 32(R2), [V18.S4, V19.S4]
	VLD2.P 32(R2), [V20.S4, V21.S4]
	VLD2.P 32(R2), [V22.S4, V23.S4]

loop:
	TURN(16, V16, V17)
	TURN(18, V18, V19)
	TURN(20, V20, V21)
	TURN(22, V22, V23)
	NEXT(16, R3, loop)
	SUB    $128, R2
	VST2.P [V16.S4, V17.S4], 32(R2)
	VST2.P [V18.S4, V19.S4], 32(R2)
	VST2.P [V20.S4, V21.S4], 32(R2)
	VST2.P [V22.S4, V23.S4], 32(R2)
	RET
