/* Sums over two planes of one size. Strides count elements, and may be negative. */
#ifndef VQ_COMPARE_H
#define VQ_COMPARE_H

#include <stddef.h>
#include <stdint.h>

/* BT.1907 clause 2.4: a grid of 13x13 blocks, centred in R2. */
enum { VQ_BLOCK = 13, VQ_BLOCK_COLUMNS = 36, VQ_BLOCK_ROWS = 20, VQ_GRID_LEFT = 6, VQ_GRID_TOP = 5 };

/* This many products of two bytes fit 32 bits. No row is longer. */
enum { VQ_MAX_PRODUCTS = 65536 };

enum { VQ_SUMMED_COLUMNS = 32 };

enum { VQ_SUM_A, VQ_SUM_B, VQ_SUM_AA, VQ_SUM_BB, VQ_SUM_AB, VQ_SUM_COUNT };

struct vq_compare {
    uint64_t (*squared_error)(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                              int height);
    uint64_t (*squared_error_16)(const uint16_t *a, ptrdiff_t a_stride, const uint16_t *b, ptrdiff_t b_stride,
                                 int width, int height);
    void (*pair_sums)(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                      int height, uint64_t sums[VQ_SUM_COUNT]);
    /* One row of blocks. `a` and `b` point at its first pixel; VQ_GRID_LEFT more pixels may be read after its last. */
    void (*block_sums)(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                       uint32_t sums[VQ_SUM_COUNT][VQ_BLOCK_COLUMNS]);
    void (*dot_products)(const uint8_t *query, const uint8_t *bank, ptrdiff_t bank_stride, int width, int count,
                         int64_t *products);
    /* The sums down VQ_SUMMED_COLUMNS columns of at most 256 rows. */
    void (*column_sums)(const uint8_t *pixels, ptrdiff_t stride, int rows, uint16_t sums[VQ_SUMMED_COLUMNS]);
};

/* The plain C, for planes that are narrower than a vector. */
extern const struct vq_compare vq_compare_c;

/* ANDed with a row's last vector, the bytes from VQ_TAIL_MASK - size + count clear all but its last `count` bytes. */
enum { VQ_TAIL_MASK = 32 };
extern const uint8_t vq_tail_mask[2 * VQ_TAIL_MASK];

void vq_compare_fill_c(struct vq_compare *slots);
void vq_compare_fill_avx2(struct vq_compare *slots);
void vq_compare_fill_neon(struct vq_compare *slots);

#endif
