//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

// PRODUCT leaves a·b or a·conj(b) in Y0, according to how op combines the parts.
#define PRODUCT(op) \
	VMOVUPS (SI)(AX*8), Y0; VMOVSLDUP (DX)(AX*8), Y1; VMOVSHDUP (DX)(AX*8), Y2; \
	SWAP(Y0, Y3); VMULPS Y2, Y3, Y3; op Y3, Y1, Y0

TEXT ·mulAsm(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX

loop:
	PRODUCT(VFMADDSUB213PS)
	VMOVUPS Y0, (DI)(AX*8)
	NEXT(4, loop)
	DONE

TEXT ·mulConjAsm(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX

loop:
	PRODUCT(VFMSUBADD213PS)
	VMOVUPS Y0, (DI)(AX*8)
	NEXT(4, loop)
	DONE

TEXT ·affineAsm(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS gain+24(FP), Y1
	MOVQ         offset+32(FP), AX
	VBROADCASTSD (AX), Y2
	XORQ         AX, AX

loop:
	VMOVUPS     (SI)(AX*8), Y0
	VFMADD213PS Y2, Y1, Y0
	VMOVUPS     Y0, (DI)(AX*8)
	NEXT(4, loop)
	DONE

TEXT ·addScaledAsm(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS gain_real+24(FP), Y1
	VBROADCASTSS gain_imag+28(FP), Y2
	XORQ         AX, AX

loop:
	VMOVUPS (SI)(AX*8), Y0
	CMUL(Y1, Y2, Y0, Y3)
	VADDPS  (DI)(AX*8), Y0, Y0
	VMOVUPS Y0, (DI)(AX*8)
	NEXT(4, loop)
	DONE

TEXT ·splitAsm(SB), NOSPLIT, $0-32
	MOVQ even+0(FP), DI
	MOVQ odd+8(FP), DX
	MOVQ src+16(FP), SI
	MOVQ n+24(FP), CX
	XORQ AX, AX

loop:
	VMOVUPS     (SI), X0
	VINSERTF128 $1, 32(SI), Y0, Y0 // 0 1 4 5
	VMOVUPS     16(SI), X1
	VINSERTF128 $1, 48(SI), Y1, Y1 // 2 3 6 7
	VUNPCKLPD   Y1, Y0, Y2
	VUNPCKHPD   Y1, Y0, Y3
	VMOVUPS     Y2, (DI)(AX*8)
	VMOVUPS     Y3, (DX)(AX*8)
	ADDQ        $64, SI
	NEXT(4, loop)
	DONE

// POWER8 leaves the powers of 8 samples in Y0.
#define POWER8 \
	VMOVUPS (SI)(AX*8), Y0; VMOVUPS 32(SI)(AX*8), Y1; \
	VSHUFPS $0xDD, Y1, Y0, Y2; VSHUFPS $0x88, Y1, Y0, Y0; \
	VMULPS Y0, Y0, Y0; VFMADD231PS Y2, Y2, Y0; VPERMPD $0xD8, Y0, Y0

TEXT ·powerAsm(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

loop:
	POWER8
	VMOVUPS Y0, (DI)(AX*4)
	NEXT(8, loop)
	DONE

TEXT ·slidePowerAsm(SB), NOSPLIT, $0-44
	MOVQ         sum+0(FP), DI
	MOVQ         oldest+8(FP), DX
	MOVQ         src+16(FP), SI
	MOVQ         n+24(FP), CX
	VBROADCASTSS gain+32(FP), Y4
	VXORPS       Y5, Y5, Y5
	XORQ         AX, AX

loop:
	POWER8
	VMULPS  Y4, Y0, Y0
	VSUBPS  (DX)(AX*4), Y0, Y1
	VMOVUPS Y0, (DX)(AX*4)
	VADDPS  (DI)(AX*4), Y1, Y1
	VMOVUPS Y1, (DI)(AX*4)
	VMAXPS  Y5, Y1, Y5
	NEXT(8, loop)
	FOLDMAX(Y5, X5, X0)
	VMOVSS  X5, ret+40(FP)
	DONE

// TURN rotates 4 samples by a register of lanes, then the lanes by the leap.
#define TURN(offset, lanes) \
	SWAP(lanes, Y6); \
	VMOVSHDUP offset(SI)(AX*8), Y7; VMOVSLDUP offset(SI)(AX*8), Y8; \
	VMULPS Y6, Y7, Y7; VFMADDSUB231PS lanes, Y8, Y7; VMOVUPS Y7, offset(DI)(AX*8); \
	VMULPS Y5, Y6, Y6; VFMADDSUB213PS Y6, Y4, lanes

TEXT ·rotateAsm(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	MOVQ         lanes+24(FP), DX
	VBROADCASTSS leap_real+32(FP), Y4
	VBROADCASTSS leap_imag+36(FP), Y5
	VMOVUPS      (DX), Y0
	VMOVUPS      32(DX), Y1
	VMOVUPS      64(DX), Y2
	VMOVUPS      96(DX), Y3
	XORQ         AX, AX

loop:
	TURN(0, Y0)
	TURN(32, Y1)
	TURN(64, Y2)
	TURN(96, Y3)
	NEXT(16, loop)
	VMOVUPS Y0, (DX)
	VMOVUPS Y1, 32(DX)
	VMOVUPS Y2, 64(DX)
	VMOVUPS Y3, 96(DX)
	DONE
