//go:build !purego

#include "textflag.h"

// Each LOAD puts the next row into a register, as eight 16-bit lanes. R2 source, R3 offsets.
#define LOAD16(V) \
	MOVWU.P 4(R3), R6; \
	ADD     R6<<1, R2, R6; \
	VLD1    (R6), [V.H8]

// The high byte of a lane is all ones if the low one is, which keeps a forbidden cell forbidden. V31 holds all ones.
#define LOAD8(V) \
	MOVWU.P 4(R3), R6; \
	ADD     R6, R2, R6; \
	VLD1    (R6), [V.B8]; \
	VCMEQ   V31.B16, V.B16, V16.B16; \
	VZIP1   V16.B16, V.B16, V.B16

#define INTERLEAVE(a, b, low, high) \
	VZIP1 b.H8, a.H8, low.H8; \
	VZIP2 b.H8, a.H8, high.H8

// SHUFFLE interleaves the first four registers with the last four. Three of these transpose 8 by 8 lanes.
#define SHUFFLE(a, b, c, d, e, f, g, h, s, t, u, v, w, x, y, z) \
	INTERLEAVE(a, e, s, t); \
	INTERLEAVE(b, f, u, v); \
	INTERLEAVE(c, g, w, x); \
	INTERLEAVE(d, h, y, z)

#define STORE(V, stored) \
	VST1 [V.H8], (R6); \
	ADD  R1, R6; \
	CMP  $stored, R5; \
	BEQ  advance

// TRANSPOSE writes up to eight runs of the tile. R0 tile, R1 bytes between runs, R4 rows, R5 runs.
#define TRANSPOSE(LOAD) \
	VMOVI $255, V31.B16; \
next: \
	LOAD(V0); \
	LOAD(V1); \
	LOAD(V2); \
	LOAD(V3); \
	LOAD(V4); \
	LOAD(V5); \
	LOAD(V6); \
	LOAD(V7); \
	SHUFFLE(V0, V1, V2, V3, V4, V5, V6, V7, V8, V9, V10, V11, V12, V13, V14, V15); \
	SHUFFLE(V8, V9, V10, V11, V12, V13, V14, V15, V0, V1, V2, V3, V4, V5, V6, V7); \
	SHUFFLE(V0, V1, V2, V3, V4, V5, V6, V7, V8, V9, V10, V11, V12, V13, V14, V15); \
	MOVD R0, R6; \
	STORE(V8, 1); \
	STORE(V9, 2); \
	STORE(V10, 3); \
	STORE(V11, 4); \
	STORE(V12, 5); \
	STORE(V13, 6); \
	STORE(V14, 7); \
	VST1 [V15.H8], (R6); \
advance: \
	ADD  $16, R0; \
	SUBS $8, R4; \
	BHI  next

TEXT ·transpose8(SB), NOSPLIT, $0-48
	MOVD tile+0(FP), R0
	MOVD stride+8(FP), R1
	MOVD source+16(FP), R2
	MOVD offsets+24(FP), R3
	MOVD count+32(FP), R4
	MOVD values+40(FP), R5
	TRANSPOSE(LOAD8)
	RET

TEXT ·transpose16(SB), NOSPLIT, $0-48
	MOVD tile+0(FP), R0
	MOVD stride+8(FP), R1
	MOVD source+16(FP), R2
	MOVD offsets+24(FP), R3
	MOVD count+32(FP), R4
	MOVD values+40(FP), R5
	TRANSPOSE(LOAD16)
	RET
