//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

TEXT ·softmaxAsm(SB), NOSPLIT, $0-28
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS gain+24(FP), Y5
	SPLAT(0xC1F00000, X14, Y14)     // leastExponent
	SPLAT(0x3FB8AA3B, X13, Y13)     // log2(e)
	SPLAT(0x42FE0000, X12, Y12)     // 127, the exponent's bias
	SPLAT(0x3D9FCB0C, X11, Y11)     // ExpNegative's polynomial
	SPLAT(0x3E67B353, X10, Y10)
	SPLAT(0x3F320C6B, X9, Y9)
	SPLAT(0x3F800000, X8, Y8)
	VMOVUPS      (SI), Y7
	XORQ         AX, AX

most:
	VMAXPS       (SI)(AX*4), Y7, Y7
	NEXT(8, most)
	FOLDMAX(Y7, X7, X0)
	VBROADCASTSS X7, Y7
	VXORPS       Y6, Y6, Y6
	XORQ         AX, AX

exp:
	VMOVUPS      (SI)(AX*4), Y0
	VSUBPS       Y7, Y0, Y0
	VMULPS       Y5, Y0, Y0
	VMAXPS       Y14, Y0, Y0
	VFMADD213PS  Y12, Y13, Y0
	VCVTTPS2DQ   Y0, Y1
	VCVTDQ2PS    Y1, Y2
	VSUBPS       Y2, Y0, Y0
	VPSLLD       $23, Y1, Y1
	VMOVAPS      Y11, Y2
	VFMADD213PS  Y10, Y0, Y2
	VFMADD213PS  Y9, Y0, Y2
	VFMADD213PS  Y8, Y0, Y2
	VMULPS       Y1, Y2, Y2
	VMOVUPS      Y2, (DI)(AX*4)
	VADDPS       Y2, Y6, Y6
	NEXT(8, exp)
	FOLD(Y6, X6, X0)
	VHADDPS      X6, X6, X6
	VDIVSS       X6, X8, X6
	VBROADCASTSS X6, Y6
	XORQ         AX, AX

scale:
	VMULPS  (DI)(AX*4), Y6, Y0
	VMOVUPS Y0, (DI)(AX*4)
	NEXT(8, scale)
	DONE

TEXT ·weighAsm(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ weights+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX

loop:
	VPMOVZXDQ (DX)(AX*4), Y0
	VMOVSLDUP Y0, Y0
	VMULPS    (SI)(AX*8), Y0, Y0
	VMOVUPS   Y0, (DI)(AX*8)
	NEXT(4, loop)
	DONE
