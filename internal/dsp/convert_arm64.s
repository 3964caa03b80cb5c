//go:build !purego

#include "textflag.h"
#include "macros_arm64.h"

#define ARGS MOVD dst+0(FP), R0; MOVD src+8(FP), R1; MOVD n+16(FP), R2

// WIDEN stores the 8 unsigned 16-bit values of V0, less V30 and times V31.
#define WIDEN \
	VUXTL2 V0.H8, V1.S4; VUXTL V0.H4, V0.S4; SCVTF(0, 0); SCVTF(1, 1); \
	FSUB(0, 0, 30); FSUB(1, 1, 30); FMUL(0, 0, 31); FMUL(1, 1, 31); \
	VST1.P [V0.S4, V1.S4], 32(R0)

TEXT ·fromU8Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT($0x42FF0000, V30) // 127.5
	SPLAT($0x3C000000, V31) // 1/128

loop:
	VLD1.P 8(R1), [V0.B8]
	VUXTL  V0.B8, V0.H8
	WIDEN
	NEXT(8, R2, loop)
	RET

// Flipping its top bit makes a signed value unsigned.
TEXT ·fromS8Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT($0x80808080, V29)
	SPLAT($0x43000000, V30) // 128
	SPLAT($0x3C000000, V31) // 1/128

loop:
	VLD1.P 8(R1), [V0.B8]
	VEOR   V29.B8, V0.B8, V0.B8
	VUXTL  V0.B8, V0.H8
	WIDEN
	NEXT(8, R2, loop)
	RET

TEXT ·fromS16Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT($0x80008000, V29)
	SPLAT($0x47000000, V30) // 32768
	SPLAT($0x38000000, V31) // 1/32768

loop:
	VLD1.P 16(R1), [V0.B16]
	VEOR   V29.B16, V0.B16, V0.B16
	WIDEN
	NEXT(8, R2, loop)
	RET

#define ROUND(v) FMUL(v, v, 31); FADD(v, v, 30); FCVTNS(v, v)

TEXT ·to8Asm(SB), NOSPLIT, $0-29
	ARGS
	SPLAT($0x43000000, V31) // 128
	SPLAT(bias+24(FP), V30)
	MOVBU flip+28(FP), R3
	VDUP  R3, V29.B16

loop:
	VLD1.P 64(R1), [V0.S4, V1.S4, V2.S4, V3.S4]
	ROUND(0); ROUND(1); ROUND(2); ROUND(3)
	PACK32(0, 0, 1)
	PACK32(2, 2, 3)
	PACK16(0, 0, 2)
	VEOR   V29.B16, V0.B16, V0.B16
	VST1.P [V0.B16], 16(R0)
	NEXT(16, R2, loop)
	RET
