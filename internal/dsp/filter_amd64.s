//go:build !purego

#include "textflag.h"
#include "macros_amd64.h"

// Outputs go 32 at a time, which hides the latency of the multiply-adds, and then
// 4 at a time.
TEXT ·firAsm(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), BX
	MOVQ taps+24(FP), DX
	MOVQ width+32(FP), CX

wide:
	CMPQ   BX, $32
	JLT    medium
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	VXORPS Y4, Y4, Y4
	VXORPS Y5, Y5, Y5
	VXORPS Y6, Y6, Y6
	VXORPS Y7, Y7, Y7
	MOVQ   SI, R8
	XORQ   AX, AX

widetap:
	VBROADCASTSS (DX)(AX*4), Y8
	VFMADD231PS  (R8), Y8, Y0
	VFMADD231PS  32(R8), Y8, Y1
	VFMADD231PS  64(R8), Y8, Y2
	VFMADD231PS  96(R8), Y8, Y3
	VFMADD231PS  128(R8), Y8, Y4
	VFMADD231PS  160(R8), Y8, Y5
	VFMADD231PS  192(R8), Y8, Y6
	VFMADD231PS  224(R8), Y8, Y7
	ADDQ         $8, R8
	NEXT(1, widetap)
	VMOVUPS      Y0, (DI)
	VMOVUPS      Y1, 32(DI)
	VMOVUPS      Y2, 64(DI)
	VMOVUPS      Y3, 96(DI)
	VMOVUPS      Y4, 128(DI)
	VMOVUPS      Y5, 160(DI)
	VMOVUPS      Y6, 192(DI)
	VMOVUPS      Y7, 224(DI)
	ADDQ         $256, SI
	ADDQ         $256, DI
	SUBQ         $32, BX
	JMP          wide

medium:
	CMPQ   BX, $16
	JLT    narrow
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	XORQ   AX, AX

mediumtap:
	VBROADCASTSS (DX)(AX*4), Y8
	VFMADD231PS  (SI)(AX*8), Y8, Y0
	VFMADD231PS  32(SI)(AX*8), Y8, Y1
	VFMADD231PS  64(SI)(AX*8), Y8, Y2
	VFMADD231PS  96(SI)(AX*8), Y8, Y3
	NEXT(1, mediumtap)
	VMOVUPS      Y0, (DI)
	VMOVUPS      Y1, 32(DI)
	VMOVUPS      Y2, 64(DI)
	VMOVUPS      Y3, 96(DI)
	ADDQ         $128, SI
	ADDQ         $128, DI
	SUBQ         $16, BX

narrow:
	TESTQ  BX, BX
	JZ     done
	VXORPS Y0, Y0, Y0
	XORQ   AX, AX

narrowtap:
	VBROADCASTSS (DX)(AX*4), Y8
	VFMADD231PS  (SI)(AX*8), Y8, Y0
	NEXT(1, narrowtap)
	VMOVUPS      Y0, (DI)
	ADDQ         $32, SI
	ADDQ         $32, DI
	SUBQ         $4, BX
	JMP          narrow

done:
	DONE

// TAPS16 applies op to 16 samples at R8 and their taps at R9.
#define TAPS16(op) \
	VMOVSLDUP (R9), Y4; VMOVSHDUP (R9), Y5; VMOVSLDUP 32(R9), Y6; VMOVSHDUP 32(R9), Y7; \
	op (R8), Y4, Y0; op 32(R8), Y5, Y1; op 64(R8), Y6, Y2; op 96(R8), Y7, Y3

TEXT ·interpolateAsm(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), BX
	MOVQ taps+24(FP), DX
	MOVQ width+32(FP), R10
	MOVQ shift+40(FP), CX
	MOVQ position+48(FP), R11
	MOVQ step+56(FP), R12

output:
	MOVQ  R11, R8
	SHRQ  $32, R8
	LEAQ  (SI)(R8*8), R8
	MOVL  R11, R9
	SHRQ  CX, R9
	IMULQ R10, R9
	LEAQ  (DX)(R9*4), R9
	TAPS16(VMULPS)
	MOVQ  R10, AX
	SUBQ  $16, AX
	JZ    store

block:
	ADDQ $128, R8
	ADDQ $64, R9
	TAPS16(VFMADD231PS)
	SUBQ $16, AX
	JNZ  block

store:
	VADDPS Y1, Y0, Y0
	VADDPS Y3, Y2, Y2
	VADDPS Y2, Y0, Y0
	FOLD(Y0, X0, X1)
	VMOVSD X0, (DI)
	ADDQ   $8, DI
	ADDQ   R12, R11
	DECQ   BX
	JNZ    output
	DONE
