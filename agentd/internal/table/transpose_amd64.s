//go:build !purego

#include "textflag.h"

// Rows n and n+8 go into the two halves of one register, as eight 16-bit lanes each.
// SI source, DX offsets, Y15 the forbidden value of a byte in each lane.
#define LOAD16(n, X, Y) \
	MOVL        (4*n)(DX), AX; \
	MOVL        (4*n+32)(DX), BX; \
	VMOVDQU     (SI)(AX*2), X; \
	VINSERTI128 $1, (SI)(BX*2), Y, Y

#define LOAD8(n, X, Y) \
	MOVL      (4*n)(DX), AX; \
	MOVL      (4*n+32)(DX), BX; \
	VMOVQ     (SI)(AX*1), X; \
	VMOVHPS   (SI)(BX*1), X, X; \
	VPMOVZXBW X, Y; \
	VPCMPEQW  Y15, Y, Y8; \
	VPOR      Y8, Y, Y

// INTERLEAVE is one of the three stages of an 8 by 8 transposition, on one pair. It leaves the results in a and b.
#define INTERLEAVE(LOW, HIGH, a, b) \
	LOW     b, a, Y8; \
	HIGH    b, a, b; \
	VMOVDQA Y8, a

#define STORE(Y, stored) \
	VMOVDQU Y, (AX); \
	ADDQ    R8, AX; \
	CMPQ    R9, $stored; \
	JE      advance

// TRANSPOSE writes up to eight runs of the tile. DI tile, R8 bytes between runs, CX rows, R9 runs.
#define TRANSPOSE(LOAD) \
	VPCMPEQW Y15, Y15, Y15; \
	VPSRLW   $8, Y15, Y15; \
next: \
	LOAD(0, X0, Y0); \
	LOAD(1, X1, Y1); \
	LOAD(2, X2, Y2); \
	LOAD(3, X3, Y3); \
	LOAD(4, X4, Y4); \
	LOAD(5, X5, Y5); \
	LOAD(6, X6, Y6); \
	LOAD(7, X7, Y7); \
	INTERLEAVE(VPUNPCKLWD, VPUNPCKHWD, Y0, Y1); \
	INTERLEAVE(VPUNPCKLWD, VPUNPCKHWD, Y2, Y3); \
	INTERLEAVE(VPUNPCKLWD, VPUNPCKHWD, Y4, Y5); \
	INTERLEAVE(VPUNPCKLWD, VPUNPCKHWD, Y6, Y7); \
	INTERLEAVE(VPUNPCKLDQ, VPUNPCKHDQ, Y0, Y2); \
	INTERLEAVE(VPUNPCKLDQ, VPUNPCKHDQ, Y1, Y3); \
	INTERLEAVE(VPUNPCKLDQ, VPUNPCKHDQ, Y4, Y6); \
	INTERLEAVE(VPUNPCKLDQ, VPUNPCKHDQ, Y5, Y7); \
	INTERLEAVE(VPUNPCKLQDQ, VPUNPCKHQDQ, Y0, Y4); \
	INTERLEAVE(VPUNPCKLQDQ, VPUNPCKHQDQ, Y2, Y6); \
	INTERLEAVE(VPUNPCKLQDQ, VPUNPCKHQDQ, Y1, Y5); \
	INTERLEAVE(VPUNPCKLQDQ, VPUNPCKHQDQ, Y3, Y7); \
	MOVQ DI, AX; \
	STORE(Y0, 1); \
	STORE(Y4, 2); \
	STORE(Y2, 3); \
	STORE(Y6, 4); \
	STORE(Y1, 5); \
	STORE(Y5, 6); \
	STORE(Y3, 7); \
	VMOVDQU Y7, (AX); \
advance: \
	ADDQ $32, DI; \
	ADDQ $64, DX; \
	SUBQ $16, CX; \
	JA   next; \
	VZEROUPPER

TEXT ·transpose8(SB), NOSPLIT, $0-48
	MOVQ tile+0(FP), DI
	MOVQ stride+8(FP), R8
	MOVQ source+16(FP), SI
	MOVQ offsets+24(FP), DX
	MOVQ count+32(FP), CX
	MOVQ values+40(FP), R9
	TRANSPOSE(LOAD8)
	RET

TEXT ·transpose16(SB), NOSPLIT, $0-48
	MOVQ tile+0(FP), DI
	MOVQ stride+8(FP), R8
	MOVQ source+16(FP), SI
	MOVQ offsets+24(FP), DX
	MOVQ count+32(FP), CX
	MOVQ values+40(FP), R9
	TRANSPOSE(LOAD16)
	RET
