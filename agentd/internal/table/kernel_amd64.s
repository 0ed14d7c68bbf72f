//go:build !purego

#include "textflag.h"

// Y15 holds all ones, Y14 the sign bit of each 64-bit lane, and Y8 and Y9 are scratch.

#define ADD16(cost, sum) VPADDUSW cost, sum, sum
#define MIN16(sum, lowest) VPMINUW sum, lowest, lowest

// sum += min(cost, ^sum), which cannot wrap.
#define ADD32(cost, sum) \
	VPXOR   Y15, sum, Y8; \
	VPMINUD cost, Y8, Y8; \
	VPADDD  Y8, sum, sum
#define MIN32(sum, lowest) VPMINUD sum, lowest, lowest

// AVX2 compares 64-bit lanes only as signed, so the sign bits are flipped first. A sum that wrapped is below the old one.
#define ADD64(cost, sum) \
	VPXOR    Y14, sum, Y8; \
	VPADDQ   cost, sum, sum; \
	VPXOR    Y14, sum, Y9; \
	VPCMPGTQ Y9, Y8, Y8; \
	VPOR     Y8, sum, sum
#define MIN64(sum, lowest) \
	VPXOR     Y14, sum, Y8; \
	VPXOR     Y14, lowest, Y9; \
	VPCMPGTQ  Y8, Y9, Y8; \
	VPBLENDVB Y8, sum, lowest, lowest

// FOLD works through out in steps of 128 bytes. Y0-Y3 hold the lowest so far and Y4-Y7 the sum for one value.
// DI out, CX bytes, SI tiles, R8 count, R9 scalars, R10 values, R13 keep.
#define FOLD(BROADCAST, width, ADD, MIN) \
	VPCMPEQB Y15, Y15, Y15; \
	VPSLLQ   $63, Y15, Y14; \
	XORQ     AX, AX; \
step: \
	VMOVDQA Y15, Y0; \
	VMOVDQA Y15, Y1; \
	VMOVDQA Y15, Y2; \
	VMOVDQA Y15, Y3; \
	TESTQ   R13, R13; \
	JZ      fresh; \
	VMOVDQU (DI)(AX*1), Y0; \
	VMOVDQU 32(DI)(AX*1), Y1; \
	VMOVDQU 64(DI)(AX*1), Y2; \
	VMOVDQU 96(DI)(AX*1), Y3; \
fresh: \
	MOVQ AX, DX; \
	XORQ BX, BX; \
value: \
	BROADCAST (R9)(BX*width), Y4; \
	VMOVDQA   Y4, Y5; \
	VMOVDQA   Y4, Y6; \
	VMOVDQA   Y4, Y7; \
	MOVQ      SI, R11; \
	MOVQ      R8, R12; \
	TESTQ     R12, R12; \
	JZ        summed; \
tile: \
	MOVQ (R11), R14; \
	ADD((R14)(DX*1), Y4); \
	ADD(32(R14)(DX*1), Y5); \
	ADD(64(R14)(DX*1), Y6); \
	ADD(96(R14)(DX*1), Y7); \
	ADDQ $24, R11; \
	DECQ R12; \
	JNZ  tile; \
summed: \
	MIN(Y4, Y0); \
	MIN(Y5, Y1); \
	MIN(Y6, Y2); \
	MIN(Y7, Y3); \
	ADDQ    CX, DX; \
	INCQ    BX; \
	CMPQ    BX, R10; \
	JB      value; \
	VMOVDQU Y0, (DI)(AX*1); \
	VMOVDQU Y1, 32(DI)(AX*1); \
	VMOVDQU Y2, 64(DI)(AX*1); \
	VMOVDQU Y3, 96(DI)(AX*1); \
	ADDQ    $128, AX; \
	CMPQ    AX, CX; \
	JB      step; \
	VZEROUPPER

// EXTREMES leaves the lowest of each lane at DI, the highest plus one at DX, and the forbidden bytes in AX.
// SI costs, CX bytes.
#define EXTREMES(MIN, MAX, SUBTRACT, EQUAL) \
	VPCMPEQB Y15, Y15, Y15; \
	VMOVDQA  Y15, Y0; \
	VPXOR    Y1, Y1, Y1; \
	XORQ     AX, AX; \
next: \
	VMOVDQU   (SI), Y2; \
	MIN       Y2, Y0, Y0; \
	SUBTRACT  Y15, Y2, Y3; \
	MAX       Y3, Y1, Y1; \
	EQUAL     Y15, Y2, Y3; \
	VPMOVMSKB Y3, BX; \
	POPCNTL   BX, BX; \
	ADDQ      BX, AX; \
	ADDQ      $32, SI; \
	SUBQ      $32, CX; \
	JA        next; \
	VMOVDQU   Y0, (DI); \
	VMOVDQU   Y1, (DX); \
	VZEROUPPER

TEXT ·fold16(SB), NOSPLIT, $0-49
	MOVQ    out+0(FP), DI
	MOVQ    bytes+8(FP), CX
	MOVQ    tiles+16(FP), SI
	MOVQ    count+24(FP), R8
	MOVQ    scalars+32(FP), R9
	MOVQ    values+40(FP), R10
	MOVBQZX keep+48(FP), R13
	FOLD(VPBROADCASTW, 2, ADD16, MIN16)
	RET

TEXT ·fold32(SB), NOSPLIT, $0-49
	MOVQ    out+0(FP), DI
	MOVQ    bytes+8(FP), CX
	MOVQ    tiles+16(FP), SI
	MOVQ    count+24(FP), R8
	MOVQ    scalars+32(FP), R9
	MOVQ    values+40(FP), R10
	MOVBQZX keep+48(FP), R13
	FOLD(VPBROADCASTD, 4, ADD32, MIN32)
	RET

TEXT ·fold64(SB), NOSPLIT, $0-49
	MOVQ    out+0(FP), DI
	MOVQ    bytes+8(FP), CX
	MOVQ    tiles+16(FP), SI
	MOVQ    count+24(FP), R8
	MOVQ    scalars+32(FP), R9
	MOVQ    values+40(FP), R10
	MOVBQZX keep+48(FP), R13
	FOLD(VPBROADCASTQ, 8, ADD64, MIN64)
	RET

TEXT ·extremes16(SB), NOSPLIT, $0-40
	MOVQ costs+0(FP), SI
	MOVQ bytes+8(FP), CX
	MOVQ lows+16(FP), DI
	MOVQ highs+24(FP), DX
	EXTREMES(VPMINUW, VPMAXUW, VPSUBW, VPCMPEQW)
	MOVQ AX, forbiddenBytes+32(FP)
	RET

TEXT ·extremes32(SB), NOSPLIT, $0-40
	MOVQ costs+0(FP), SI
	MOVQ bytes+8(FP), CX
	MOVQ lows+16(FP), DI
	MOVQ highs+24(FP), DX
	EXTREMES(VPMINUD, VPMAXUD, VPSUBD, VPCMPEQD)
	MOVQ AX, forbiddenBytes+32(FP)
	RET
