// A Y register holds 4 complex samples.

// SPLAT fills y with the float32 whose bits are given. It overwrites AX.
#define SPLAT(bits, x, y) MOVL $bits, AX; VMOVD AX, x; VPBROADCASTD x, y

// SWAP exchanges the real and imaginary parts.
#define SWAP(src, dst) VPERMILPS $0xB1, src, dst

// CMUL multiplies v by the complex values whose real parts are doubled up in re
// and whose imaginary parts are in im.
#define CMUL(re, im, v, tmp) SWAP(v, tmp); VMULPS im, tmp, tmp; VFMADDSUB213PS tmp, re, v

// FOLD adds up the 4 samples of y, leaving the sum at the bottom of x, its low half.
#define FOLD(y, x, tmp) VEXTRACTF128 $1, y, tmp; VADDPS tmp, x, x; VMOVHLPS x, x, tmp; VADDPS tmp, x, x

// FOLDMAX leaves the largest float of y at the bottom of x, its low half.
#define FOLDMAX(y, x, tmp) \
	VEXTRACTF128 $1, y, tmp; VMAXPS tmp, x, x; \
	VMOVHLPS x, x, tmp; VMAXPS tmp, x, x; \
	VMOVSHDUP x, tmp; VMAXSS tmp, x, x

// NEXT advances the index in AX and repeats the loop while it is below CX.
#define NEXT(stride, label) ADDQ $stride, AX; CMPQ AX, CX; JLT label

#define DONE VZEROUPPER; RET
