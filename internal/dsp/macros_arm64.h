// Most kernels load 4 complex samples as two planes: their real parts in one
// register, and their imaginary parts in the next.

// The assembler lacks most floating-point vector instructions, so they are encoded
// here, on 4 floats. They take register numbers, the destination first.
#define OP(code, d, n, m) WORD $(code | (m)<<16 | (n)<<5 | (d))

#define FADD(d, n, m) OP(0x4E20D400, d, n, m)
#define FSUB(d, n, m) OP(0x4EA0D400, d, n, m)
#define FMUL(d, n, m) OP(0x6E20DC00, d, n, m)
#define FDIV(d, n, m) OP(0x6E20FC00, d, n, m)
#define FMLA(d, n, m) OP(0x4E20CC00, d, n, m)
#define FMLS(d, n, m) OP(0x4EA0CC00, d, n, m)
#define FADDP(d, n, m) OP(0x6E20D400, d, n, m)
#define FMAXNM(d, n, m) OP(0x4E20C400, d, n, m)
#define FMAXNMV(d, n) OP(0x6E30C800, d, n, 0)
#define FABS(d, n) OP(0x4EA0F800, d, n, 0)
#define SCVTF(d, n) OP(0x4E21D800, d, n, 0)
#define FCVTNS(d, n) OP(0x4E21A800, d, n, 0)
#define FCVTZS(d, n) OP(0x4EA1B800, d, n, 0)

// These narrow the integers of n and m into d, with saturation.
#define PACK32(d, n, m) OP(0x0E614800, d, n, 0); OP(0x4E614800, d, m, 0)
#define PACK16(d, n, m) OP(0x0E214800, d, n, 0); OP(0x4E214800, d, m, 0)

#define ZERO(v) VEOR v.B16, v.B16, v.B16

// SPLAT fills v with 32 bits, from a constant or from memory. It overwrites R15.
#define SPLAT(bits, v) MOVW bits, R15; VDUP R15, v.S4

// On planes, CMUL sets d = a·b, and CMULCONJ d = a·conj(b). d must be neither.
#define CMUL(d, a, b) FMUL(d, a, b); FMUL(d+1, a+1, b); FMLS(d, a+1, b+1); FMLA(d+1, a, b+1)
#define CMULCONJ(d, a, b) FMUL(d, a, b); FMUL(d+1, a+1, b); FMLA(d, a+1, b+1); FMLS(d+1, a, b+1)

// DOT adds a·conj(b) to the planes d.
#define DOT(d, a, b) FMLA(d, a, b); FMLA(d+1, a+1, b); FMLA(d, a+1, b+1); FMLS(d+1, a, b+1)

// NORM sets d = |a|².
#define NORM(d, a) FMUL(d, a, a); FMLA(d, a+1, a+1)

// FOLD adds up the 4 samples of the planes d, leaving the sum at the bottom of d.
#define FOLD(d) FADDP(d, d, d+1); FADDP(d, d, d)

// NEXT counts off what a turn has done, and repeats the loop until none is left.
#define NEXT(stride, count, label) SUBS $stride, count; BGT label
