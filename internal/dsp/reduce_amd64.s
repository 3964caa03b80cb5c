//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

// ACCUMULATE adds a·Re(b) to re and a·Im(b) to im, for 4 samples.
#define ACCUMULATE(offset, re, im) \
	VMOVUPS offset(SI), Y8; VMOVSLDUP offset(DX), Y9; VMOVSHDUP offset(DX), Y10; \
	VFMADD231PS Y8, Y9, re; VFMADD231PS Y8, Y10, im

// CONJUGATE turns such a pair into the sum of a·conj(b), in re. Y15 holds ones.
#define CONJUGATE(re, im) SWAP(im, im); VFMSUBADD213PS im, Y15, re

#define CLEAR4 VXORPS Y0, Y0, Y0; VXORPS Y1, Y1, Y1; VXORPS Y2, Y2, Y2; VXORPS Y3, Y3, Y3

TEXT ·dotAsm(SB), NOSPLIT, $0-32
	MOVQ a+0(FP), SI
	MOVQ b+8(FP), DX
	MOVQ n+16(FP), CX
	SPLAT(0x3F800000, X15, Y15)
	CLEAR4
	XORQ AX, AX

loop:
	ACCUMULATE(0, Y0, Y1)
	ACCUMULATE(32, Y2, Y3)
	ADDQ      $64, SI
	ADDQ      $64, DX
	NEXT(8, loop)
	VADDPS    Y2, Y0, Y0
	VADDPS    Y3, Y1, Y1
	CONJUGATE(Y0, Y1)
	FOLD(Y0, X0, X1)
	VMOVSS    X0, ret_real+24(FP)
	VMOVSHDUP X0, X0
	VMOVSS    X0, ret_imag+28(FP)
	DONE

TEXT ·groupDotAsm(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	SPLAT(0x3F800000, X15, Y15)
	XORQ AX, AX

loop:
	CLEAR4
	ACCUMULATE(0, Y0, Y1)
	ACCUMULATE(32, Y0, Y1)
	ACCUMULATE(64, Y2, Y3)
	ACCUMULATE(96, Y2, Y3)
	CONJUGATE(Y0, Y1)
	CONJUGATE(Y2, Y3)
	VUNPCKLPD    Y2, Y0, Y1
	VUNPCKHPD    Y2, Y0, Y0
	VADDPS       Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VMOVUPS      X0, (DI)(AX*8)
	ADDQ         $128, SI
	ADDQ         $128, DX
	NEXT(2, loop)
	DONE

#define SQUARES(offset, y) \
	VMOVUPS offset(SI), y; VMOVUPS (offset+32)(SI), Y4; VMULPS y, y, y; VFMADD231PS Y4, Y4, y

TEXT ·groupEnergyAsm(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

loop:
	SQUARES(0, Y0)
	SQUARES(64, Y1)
	SQUARES(128, Y2)
	SQUARES(192, Y3)
	VHADDPS      Y1, Y0, Y0
	VHADDPS      Y3, Y2, Y2
	VHADDPS      Y2, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VMOVUPS      X0, (DI)(AX*4)
	ADDQ         $256, SI
	NEXT(4, loop)
	DONE

TEXT ·sumAsm(SB), NOSPLIT, $0-24
	MOVQ x+0(FP), SI
	MOVQ n+8(FP), CX
	CLEAR4
	XORQ AX, AX

loop:
	VADDPS    (SI)(AX*8), Y0, Y0
	VADDPS    32(SI)(AX*8), Y1, Y1
	NEXT(8, loop)
	VADDPS    Y1, Y0, Y0
	FOLD(Y0, X0, X1)
	VMOVSS    X0, ret_real+16(FP)
	VMOVSHDUP X0, X0
	VMOVSS    X0, ret_imag+20(FP)
	DONE

TEXT ·peakAsm(SB), NOSPLIT, $0-20
	MOVQ x+0(FP), SI
	MOVQ n+8(FP), CX
	SPLAT(0x7FFFFFFF, X4, Y4) // all but the sign
	CLEAR4
	XORQ AX, AX

loop:
	VANDPS (SI)(AX*8), Y4, Y2
	VANDPS 32(SI)(AX*8), Y4, Y3
	VMAXPS Y0, Y2, Y0
	VMAXPS Y1, Y3, Y1
	NEXT(8, loop)
	VMAXPS Y1, Y0, Y0
	FOLDMAX(Y0, X0, X1)
	VMOVSS X0, ret+16(FP)
	DONE
