//go:build !purego

#include "textflag.h"

// Go's assembler lacks these two. They take the numbers of registers, and size is 1, 2 or 3 for 8H, 4S or 2D.
#define UQADD(size, m, n, d) WORD $(0x6E200C00 | (size<<22) | (m<<16) | (n<<5) | d) // uqadd Vd, Vn, Vm
#define CMHI(size, m, n, d) WORD $(0x6E203400 | (size<<22) | (m<<16) | (n<<5) | d) // cmhi Vd, Vn, Vm

// Each MIN lowers V0-V7 to V8-V15, and may change V16-V23.
#define MIN(T) \
	VUMIN V8.T, V0.T, V0.T; \
	VUMIN V9.T, V1.T, V1.T; \
	VUMIN V10.T, V2.T, V2.T; \
	VUMIN V11.T, V3.T, V3.T; \
	VUMIN V12.T, V4.T, V4.T; \
	VUMIN V13.T, V5.T, V5.T; \
	VUMIN V14.T, V6.T, V6.T; \
	VUMIN V15.T, V7.T, V7.T

// NEON has no minimum of 64-bit lanes.
#define MIN64(T) \
	CMHI(3, 8, 0, 16); \
	CMHI(3, 9, 1, 17); \
	CMHI(3, 10, 2, 18); \
	CMHI(3, 11, 3, 19); \
	CMHI(3, 12, 4, 20); \
	CMHI(3, 13, 5, 21); \
	CMHI(3, 14, 6, 22); \
	CMHI(3, 15, 7, 23); \
	VBIT V16.B16, V8.B16, V0.B16; \
	VBIT V17.B16, V9.B16, V1.B16; \
	VBIT V18.B16, V10.B16, V2.B16; \
	VBIT V19.B16, V11.B16, V3.B16; \
	VBIT V20.B16, V12.B16, V4.B16; \
	VBIT V21.B16, V13.B16, V5.B16; \
	VBIT V22.B16, V14.B16, V6.B16; \
	VBIT V23.B16, V15.B16, V7.B16

// ADD_TILE loads 128 bytes of the tile whose slice is at R10, and leaves in V8-V15 their sums with the given registers.
#define ADD_TILE(size, a, b, c, d, e, f, g, h) \
	MOVD.P 24(R10), R12; \
	ADD    R8, R12; \
	VLD1.P 64(R12), [V16.B16, V17.B16, V18.B16, V19.B16]; \
	VLD1   (R12), [V20.B16, V21.B16, V22.B16, V23.B16]; \
	UQADD(size, 16, a, 8); \
	UQADD(size, 17, b, 9); \
	UQADD(size, 18, c, 10); \
	UQADD(size, 19, d, 11); \
	UQADD(size, 20, e, 12); \
	UQADD(size, 21, f, 13); \
	UQADD(size, 22, g, 14); \
	UQADD(size, 23, h, 15)

#define SPREAD(from, a, b, c, d, e, f, g, h) \
	VMOV from.B16, a.B16; \
	VMOV from.B16, b.B16; \
	VMOV from.B16, c.B16; \
	VMOV from.B16, d.B16; \
	VMOV from.B16, e.B16; \
	VMOV from.B16, f.B16; \
	VMOV from.B16, g.B16; \
	VMOV from.B16, h.B16

// FOLD works through out in steps of 128 bytes. V0-V7 hold the lowest so far, V8-V15 the sum for one value, and V24 its scalar.
// R0 out, R1 bytes, R2 tiles, R3 count, R4 scalars, R5 values, R6 keep.
#define FOLD(T, size, LOWER) \
	VMOVI $255, V31.B16; \
	MOVD  ZR, R7; \
	ADD   R5<<size, R4, R5; \
step: \
	SPREAD(V31, V0, V1, V2, V3, V4, V5, V6, V7); \
	CBZ  R6, fresh; \
	ADD  $64, R0, R12; \
	VLD1 (R0), [V0.B16, V1.B16, V2.B16, V3.B16]; \
	VLD1 (R12), [V4.B16, V5.B16, V6.B16, V7.B16]; \
fresh: \
	MOVD R7, R8; \
	MOVD R4, R9; \
value: \
	VLD1R (R9), [V24.T]; \
	CBNZ  R3, first; \
	SPREAD(V24, V8, V9, V10, V11, V12, V13, V14, V15); \
	B     summed; \
first: \
	MOVD R2, R10; \
	ADD_TILE(size, 24, 24, 24, 24, 24, 24, 24, 24); \
	SUBS $1, R3, R11; \
	BEQ  summed; \
tile: \
	ADD_TILE(size, 8, 9, 10, 11, 12, 13, 14, 15); \
	SUBS $1, R11; \
	BNE  tile; \
summed: \
	LOWER(T); \
	ADD    R1, R8; \
	ADD    $(1<<size), R9; \
	CMP    R5, R9; \
	BLO    value; \
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0); \
	VST1.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(R0); \
	ADD    $128, R7; \
	CMP    R1, R7; \
	BLO    step

// EXTREME takes one register of costs into the lowest, V0, and the highest plus one, V1. Each byte of V3 counts forbidden cells.
#define EXTREME(T, costs) \
	VUMIN costs.T, V0.T, V0.T; \
	VSUB  V31.T, costs.T, V8.T; \
	VUMAX V8.T, V1.T, V1.T; \
	VCMEQ V31.T, costs.T, V9.T; \
	VSUB  V9.B16, V3.B16, V3.B16

// EXTREMES leaves the lowest of each lane at R2, the highest plus one at R3, and the forbidden bytes in R0.
// R0 costs, R1 bytes.
#define EXTREMES(T) \
	VMOVI $255, V31.B16; \
	VMOVI $255, V0.B16; \
	VMOVI $0, V1.B16; \
	VMOVI $0, V2.B16; \
next: \
	VLD1.P  64(R0), [V4.B16, V5.B16, V6.B16, V7.B16]; \
	VMOVI   $0, V3.B16; \
	EXTREME(T, V4); \
	EXTREME(T, V5); \
	EXTREME(T, V6); \
	EXTREME(T, V7); \
	VUADDLV V3.B16, V3; \
	VADD    V3.D2, V2.D2, V2.D2; \
	SUBS    $64, R1; \
	BHI     next; \
	VST1    [V0.B16], (R2); \
	VST1    [V1.B16], (R3); \
	VMOV    V2.D[0], R0

TEXT ·fold16(SB), NOSPLIT, $0-49
	MOVD  out+0(FP), R0
	MOVD  bytes+8(FP), R1
	MOVD  tiles+16(FP), R2
	MOVD  count+24(FP), R3
	MOVD  scalars+32(FP), R4
	MOVD  values+40(FP), R5
	MOVBU keep+48(FP), R6
	FOLD(H8, 1, MIN)
	RET

TEXT ·fold32(SB), NOSPLIT, $0-49
	MOVD  out+0(FP), R0
	MOVD  bytes+8(FP), R1
	MOVD  tiles+16(FP), R2
	MOVD  count+24(FP), R3
	MOVD  scalars+32(FP), R4
	MOVD  values+40(FP), R5
	MOVBU keep+48(FP), R6
	FOLD(S4, 2, MIN)
	RET

TEXT ·fold64(SB), NOSPLIT, $0-49
	MOVD  out+0(FP), R0
	MOVD  bytes+8(FP), R1
	MOVD  tiles+16(FP), R2
	MOVD  count+24(FP), R3
	MOVD  scalars+32(FP), R4
	MOVD  values+40(FP), R5
	MOVBU keep+48(FP), R6
	FOLD(D2, 3, MIN64)
	RET

TEXT ·extremes16(SB), NOSPLIT, $0-40
	MOVD costs+0(FP), R0
	MOVD bytes+8(FP), R1
	MOVD lows+16(FP), R2
	MOVD highs+24(FP), R3
	EXTREMES(H8)
	MOVD R0, forbiddenBytes+32(FP)
	RET

TEXT ·extremes32(SB), NOSPLIT, $0-40
	MOVD costs+0(FP), R0
	MOVD bytes+8(FP), R1
	MOVD lows+16(FP), R2
	MOVD highs+24(FP), R3
	EXTREMES(S4)
	MOVD R0, forbiddenBytes+32(FP)
	RET
