//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

// QUARTERTURN fills Y15 with -turn, turn: a swap, times this, is a product with turn·j.
#define QUARTERTURN VXORPS Y14, Y14, Y14; VADDSUBPS Y15, Y14, Y15

// BUTTERFLY reads four vectors from SI, R8 bytes apart (R9 = 3·R8), and leaves
// their 4-point transform in Y0 to Y3.
#define BUTTERFLY \
	VMOVUPS (SI), Y0; VMOVUPS (SI)(R8*1), Y1; VMOVUPS (SI)(R8*2), Y2; VMOVUPS (SI)(R9*1), Y3; \
	VADDPS Y2, Y0, Y4; VADDPS Y3, Y1, Y5; VSUBPS Y3, Y1, Y6; VSUBPS Y2, Y0, Y1; \
	SWAP(Y6, Y6); VMOVAPS Y1, Y3; \
	VADDPS Y5, Y4, Y0; VSUBPS Y5, Y4, Y2; VFMADD231PS Y15, Y6, Y1; VFNMADD231PS Y15, Y6, Y3

#define TWIDDLE CMUL(Y8, Y9, Y1, Y4); CMUL(Y10, Y11, Y2, Y5); CMUL(Y12, Y13, Y3, Y6)

// SCATTER stores Y0 to Y3 at DI, gap bytes apart.
#define SCATTER(gap, gap3) VMOVUPS Y0, (DI); VMOVUPS Y1, (DI)(gap*1); VMOVUPS Y2, (DI)(gap*2); VMOVUPS Y3, (DI)(gap3*1)

// With a stride of 1 a vector spans 4 butterflies, so the outputs are transposed.
TEXT ·radix4FirstAsm(SB), NOSPLIT, $0-36
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         twiddles+16(FP), DX
	MOVQ         quarter+24(FP), CX
	VBROADCASTSS turn+32(FP), Y15
	QUARTERTURN
	LEAQ         (CX*8), R8
	LEAQ         (R8)(R8*2), R9
	XORQ         AX, AX

loop:
	BUTTERFLY
	VMOVSLDUP  (DX), Y8
	VMOVSHDUP  (DX), Y9
	VMOVSLDUP  (DX)(R8*1), Y10
	VMOVSHDUP  (DX)(R8*1), Y11
	VMOVSLDUP  (DX)(R8*2), Y12
	VMOVSHDUP  (DX)(R8*2), Y13
	TWIDDLE
	VUNPCKLPD  Y1, Y0, Y4
	VUNPCKHPD  Y1, Y0, Y5
	VUNPCKLPD  Y3, Y2, Y6
	VUNPCKHPD  Y3, Y2, Y7
	VPERM2F128 $0x20, Y6, Y4, Y0
	VPERM2F128 $0x20, Y7, Y5, Y1
	VPERM2F128 $0x31, Y6, Y4, Y2
	VPERM2F128 $0x31, Y7, Y5, Y3
	VMOVUPS    Y0, (DI)
	VMOVUPS    Y1, 32(DI)
	VMOVUPS    Y2, 64(DI)
	VMOVUPS    Y3, 96(DI)
	ADDQ       $32, SI
	ADDQ       $32, DX
	ADDQ       $128, DI
	NEXT(4, loop)
	DONE

TEXT ·radix4Asm(SB), NOSPLIT, $0-44
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         twiddles+16(FP), DX
	MOVQ         butterflies+24(FP), BX
	MOVQ         stride+32(FP), CX
	VBROADCASTSS turn+40(FP), Y15
	QUARTERTURN
	LEAQ         (BX*8), R12      // bytes between a butterfly's twiddles
	LEAQ         (CX*8), R10      // between its outputs
	LEAQ         (R10)(R10*2), R11
	MOVQ         R10, R8
	IMULQ        BX, R8           // between its inputs
	LEAQ         (R8)(R8*2), R9

butterfly:
	VBROADCASTSS (DX), Y8
	VBROADCASTSS 4(DX), Y9
	VBROADCASTSS (DX)(R12*1), Y10
	VBROADCASTSS 4(DX)(R12*1), Y11
	VBROADCASTSS (DX)(R12*2), Y12
	VBROADCASTSS 4(DX)(R12*2), Y13
	XORQ         AX, AX

loop:
	BUTTERFLY
	TWIDDLE
	SCATTER(R10, R11)
	ADDQ $32, SI
	ADDQ $32, DI
	NEXT(4, loop)
	ADDQ R11, DI
	ADDQ $8, DX
	DECQ BX
	JNZ  butterfly
	DONE

// The twiddles of the last pass are all 1.
TEXT ·radix4LastAsm(SB), NOSPLIT, $0-28
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         quarter+16(FP), CX
	VBROADCASTSS turn+24(FP), Y15
	QUARTERTURN
	LEAQ         (CX*8), R8
	LEAQ         (R8)(R8*2), R9
	XORQ         AX, AX

loop:
	BUTTERFLY
	SCATTER(R8, R9)
	ADDQ $32, SI
	ADDQ $32, DI
	NEXT(4, loop)
	DONE

// RADIX2 writes the sum and difference of the vectors at from and R8 bytes on.
#define RADIX2(from, to) \
	VMOVUPS (from), Y0; VMOVUPS (from)(R8*1), Y1; VADDPS Y1, Y0, Y2; VSUBPS Y1, Y0, Y3; \
	VMOVUPS Y2, (to); VMOVUPS Y3, (to)(R8*1)

TEXT ·radix2Asm(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ half+16(FP), CX
	LEAQ (CX*8), R8
	XORQ AX, AX

loop:
	RADIX2(SI, DI)
	ADDQ $32, SI
	ADDQ $32, DI
	NEXT(4, loop)
	DONE

// HADAMARD4 transforms the 4 samples within a register.
#define HADAMARD4(y) \
	VPERMILPD $5, y, Y4; VFMADD213PS Y4, Y14, y; \
	VPERM2F128 $1, y, y, Y4; VFMADD213PS Y4, Y15, y

// Each 16 samples are transformed in registers; wider stages go through memory.
TEXT ·walshHadamardAsm(SB), NOSPLIT, $0-16
	MOVQ     x+0(FP), DI
	MOVQ     n+8(FP), CX
	SPLAT(0x3F800000, X0, Y0)
	SPLAT(0xBF800000, X1, Y1)
	VBLENDPS $0xCC, Y1, Y0, Y14 // + - + -
	VBLENDPS $0xF0, Y1, Y0, Y15 // + + - -
	XORQ     AX, AX

block:
	VMOVUPS (DI)(AX*8), Y0
	VMOVUPS 32(DI)(AX*8), Y1
	VMOVUPS 64(DI)(AX*8), Y2
	VMOVUPS 96(DI)(AX*8), Y3
	HADAMARD4(Y0)
	HADAMARD4(Y1)
	HADAMARD4(Y2)
	HADAMARD4(Y3)
	VADDPS  Y1, Y0, Y4
	VSUBPS  Y1, Y0, Y5
	VADDPS  Y3, Y2, Y6
	VSUBPS  Y3, Y2, Y7
	VADDPS  Y6, Y4, Y0
	VADDPS  Y7, Y5, Y1
	VSUBPS  Y6, Y4, Y2
	VSUBPS  Y7, Y5, Y3
	VMOVUPS Y0, (DI)(AX*8)
	VMOVUPS Y1, 32(DI)(AX*8)
	VMOVUPS Y2, 64(DI)(AX*8)
	VMOVUPS Y3, 96(DI)(AX*8)
	NEXT(16, block)
	SHLQ    $3, CX
	MOVQ    $128, R8 // bytes between the two inputs of a butterfly

stage:
	CMPQ R8, CX
	JGE  done
	XORQ AX, AX

pair:
	LEAQ  (DI)(AX*1), SI
	RADIX2(SI, SI)
	ADDQ  $32, AX
	MOVQ  AX, BX
	ANDQ  R8, BX // step over the upper half, which is done
	ADDQ  BX, AX
	CMPQ  AX, CX
	JLT   pair
	SHLQ  $1, R8
	JMP   stage

done:
	DONE
