//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

// SPREAD sets three registers to a pointer's next three places, a gap in bytes apart.
#define SPREAD(first, gap, b, c, d) ADD gap, first, b; ADD gap, b, c; ADD gap, c, d

#define SUMDIFF(sum, difference, a, b) \
	FADD(sum, a, b); FADD(sum+1, a+1, b+1); FSUB(difference, a, b); FSUB(difference+1, a+1, b+1)

// BUTTERFLY reads 4 samples from each of R4 to R7, and leaves their 4-point transforms in
// the planes 0, 2, 4 and 6. V31 holds the turn.
#define BUTTERFLY \
	VLD2.P 32(R4), [V0.S4, V1.S4]; VLD2.P 32(R5), [V2.S4, V3.S4]; \
	VLD2.P 32(R6), [V4.S4, V5.S4]; VLD2.P 32(R7), [V6.S4, V7.S4]; \
	SUMDIFF(8, 10, 0, 4); SUMDIFF(12, 14, 2, 6); SUMDIFF(0, 4, 8, 12); \
	FMUL(14, 14, 31); FMUL(15, 15, 31); \
	FSUB(2, 10, 15); FADD(3, 11, 14); FADD(6, 10, 15); FSUB(7, 11, 14)

// TWIDDLE turns the last three by the planes 16, 18 and 20, into 10, 12 and 14.
#define TWIDDLE CMUL(10, 2, 16); CMUL(12, 4, 18); CMUL(14, 6, 20)

// With a stride of 1 a vector spans 4 butterflies, so the outputs are interleaved.
TEXT ·radix4FirstAsm(SB), NOSPLIT, $0-36
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R4
	MOVD twiddles+16(FP), R8
	MOVD quarter+24(FP), R2
	SPLAT(turn+32(FP), V31)
	SPREAD(R4, R2<<3, R5, R6, R7)
	SPREAD(R8, R2<<3, R9, R10, R11)

loop:
	BUTTERFLY
	VLD2.P 32(R8), [V16.S4, V17.S4]
	VLD2.P 32(R9), [V18.S4, V19.S4]
	VLD2.P 32(R10), [V20.S4, V21.S4]
	TWIDDLE
	VZIP1  V1.S4, V0.S4, V2.S4
	VZIP1  V11.S4, V10.S4, V3.S4
	VZIP1  V13.S4, V12.S4, V4.S4
	VZIP1  V15.S4, V14.S4, V5.S4
	VZIP2  V1.S4, V0.S4, V6.S4
	VZIP2  V11.S4, V10.S4, V7.S4
	VZIP2  V13.S4, V12.S4, V8.S4
	VZIP2  V15.S4, V14.S4, V9.S4
	VST4.P [V2.D2, V3.D2, V4.D2, V5.D2], 64(R0)
	VST4.P [V6.D2, V7.D2, V8.D2, V9.D2], 64(R0)
	NEXT(4, R2, loop)
	RET

TEXT ·radix4Asm(SB), NOSPLIT, $0-44
	MOVD dst+0(FP), R14
	MOVD src+8(FP), R4
	MOVD twiddles+16(FP), R8
	MOVD butterflies+24(FP), R2
	MOVD stride+32(FP), R3
	SPLAT(turn+40(FP), V31)
	MUL  R2, R3, R1
	SPREAD(R4, R1<<3, R5, R6, R7)
	SPREAD(R8, R2<<3, R9, R10, R11)

butterfly:
	VLD2R.P 8(R8), [V16.S4, V17.S4]
	VLD2R.P 8(R9), [V18.S4, V19.S4]
	VLD2R.P 8(R10), [V20.S4, V21.S4]
	MOVD    R14, R11
	SPREAD(R11, R3<<3, R12, R13, R14)
	MOVD    R3, R1

loop:
	BUTTERFLY
	TWIDDLE
	VST2.P [V0.S4, V1.S4], 32(R11)
	VST2.P [V10.S4, V11.S4], 32(R12)
	VST2.P [V12.S4, V13.S4], 32(R13)
	VST2.P [V14.S4, V15.S4], 32(R14)
	NEXT(4, R1, loop)
	NEXT(1, R2, butterfly)
	RET

// The twiddles of the last pass are all 1.
TEXT ·radix4LastAsm(SB), NOSPLIT, $0-28
	MOVD dst+0(FP), R11
	MOVD src+8(FP), R4
	MOVD quarter+16(FP), R2
	SPLAT(turn+24(FP), V31)
	SPREAD(R4, R2<<3, R5, R6, R7)
	SPREAD(R11, R2<<3, R12, R13, R14)

loop:
	BUTTERFLY
	VST2.P [V0.S4, V1.S4], 32(R11)
	VST2.P [V2.S4, V3.S4], 32(R12)
	VST2.P [V4.S4, V5.S4], 32(R13)
	VST2.P [V6.S4, V7.S4], 32(R14)
	NEXT(4, R2, loop)
	RET

// RADIX2 writes to R0 and R1 the sum and difference of 4 samples at R4 and R5.
#define RADIX2 \
	VLD1.P 32(R4), [V0.S4, V1.S4]; VLD1.P 32(R5), [V2.S4, V3.S4]; SUMDIFF(4, 6, 0, 2); \
	VST1.P [V4.S4, V5.S4], 32(R0); VST1.P [V6.S4, V7.S4], 32(R1)

TEXT ·radix2Asm(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R4
	MOVD half+16(FP), R2
	ADD  R2<<3, R0, R1
	ADD  R2<<3, R4, R5

loop:
	RADIX2
	NEXT(4, R2, loop)
	RET

// Each 4 samples are transformed in registers; wider stages go through memory.
TEXT ·walshHadamardAsm(SB), NOSPLIT, $0-16
	MOVD x+0(FP), R8
	MOVD n+8(FP), R9
	MOVD R8, R0
	MOVD R9, R2

block:
	VLD4   (R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	FADD(4, 0, 1); FSUB(5, 0, 1); FADD(6, 2, 3); FSUB(7, 2, 3)
	SUMDIFF(0, 2, 4, 6)
	VST4.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)
	NEXT(8, R2, block)
	MOVD   R0, R10 // the end
	MOVD   $4, R3  // samples between the two inputs of a butterfly

stage:
	MOVD R8, R1

run:
	MOVD R1, R0
	ADD  R3<<3, R0, R1
	MOVD R0, R4
	MOVD R1, R5
	MOVD R3, R2

pair:
	RADIX2
	NEXT(4, R2, pair)
	CMP R10, R1
	BLO run
	LSL $1, R3
	CMP R9, R3
	BLT stage
	RET
