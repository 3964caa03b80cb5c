//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

#define ARGS MOVQ dst+0(FP), DI; MOVQ src+8(FP), SI; MOVQ n+16(FP), CX

TEXT ·fromU8Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT(0x3C000000, X1, Y1) // 1/128
	SPLAT(0xBF7F0000, X2, Y2) // -127.5/128
	XORQ AX, AX

loop:
	VPMOVZXBD   (SI)(AX*1), Y0
	VCVTDQ2PS   Y0, Y0
	VFMADD213PS Y2, Y1, Y0
	VMOVUPS     Y0, (DI)(AX*4)
	NEXT(8, loop)
	DONE

TEXT ·fromS8Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT(0x3C000000, X1, Y1) // 1/128
	XORQ AX, AX

loop:
	VPMOVSXBD (SI)(AX*1), Y0
	VCVTDQ2PS Y0, Y0
	VMULPS    Y1, Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	NEXT(8, loop)
	DONE

TEXT ·fromS16Asm(SB), NOSPLIT, $0-24
	ARGS
	SPLAT(0x38000000, X1, Y1) // 1/32768
	XORQ AX, AX

loop:
	VPMOVSXWD (SI)(AX*2), Y0
	VCVTDQ2PS Y0, Y0
	VMULPS    Y1, Y0, Y0
	VMOVUPS   Y0, (DI)(AX*4)
	NEXT(8, loop)
	DONE

// Packing saturates. Only large positive values need clamping first, since what
// overflows an int32 converts to the most negative one.
#define ROUND(offset, y) VMOVUPS offset(SI)(AX*4), y; VFMADD213PS Y3, Y2, y; VMINPS Y2, y, y; VCVTPS2DQ y, y

TEXT ·to8Asm(SB), NOSPLIT, $0-29
	ARGS
	SPLAT(0x43000000, X2, Y2) // 128
	VBROADCASTSS bias+24(FP), Y3
	MOVBLZX      flip+28(FP), AX
	VMOVD        AX, X4
	VPBROADCASTB X4, X4
	XORQ         AX, AX

loop:
	ROUND(0, Y0)
	ROUND(32, Y1)
	VPACKSSDW    Y1, Y0, Y0
	VPERMQ       $0xD8, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSWB    X1, X0, X0
	VPXOR        X4, X0, X0
	VMOVDQU      X0, (DI)(AX*1)
	NEXT(16, loop)
	DONE
