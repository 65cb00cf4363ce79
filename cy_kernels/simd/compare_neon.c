#include "compare.h"
#include "lanes_neon.h"

/* A row's odd end is a vector that overlaps the one before it, with the bytes that were counted already cleared. */
static inline uint8x16_t tail(const void *row, int row_bytes)
{
    uint8x16_t mask = vld1q_u8(vq_tail_mask + VQ_TAIL_MASK - 16 + (row_bytes & 15));
    return vandq_u8(vld1q_u8((const uint8_t *)row + row_bytes - 16), mask);
}

/* Runs `add` over two rows of 16 bytes or more. */
static inline __attribute__((always_inline)) void
add_rows(void (*add)(struct products *, uint8x16_t, uint8x16_t), struct products *sums, const uint8_t *a,
         const uint8_t *b, int width)
{
    if (width & 15)
        add(sums, tail(a, width), tail(b, width));
    for (const uint8_t *end = a + (width & ~63); a < end; a += 64, b += 64)
#pragma GCC unroll 4
        for (int x = 0; x < 64; x += 16)
            add(sums, vld1q_u8(a + x), vld1q_u8(b + x));
    for (int x = 0; x < (width & 48); x += 16)
        add(sums, vld1q_u8(a + x), vld1q_u8(b + x));
}

static uint64_t squared_error(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                              int height)
{
    if (width < 16)
        return vq_compare_c.squared_error(a, a_stride, b, b_stride, width, height);
    uint64x2_t sum = vdupq_n_u64(0);
    for (int y = 0; y < height; y++) {
        struct products sums = no_products();
        add_rows(add_squared_errors, &sums, a + y * a_stride, b + y * b_stride, width);
        sum = vpadalq_u32(sum, product_lanes(sums));
    }
    return wide_total(sum);
}

static inline void add_word_squares(uint64x2_t sums[2], uint16x8_t a, uint16x8_t b)
{
    uint16x8_t error = vabdq_u16(a, b);
    sums[0] = vpadalq_u32(sums[0], vmull_u16(vget_low_u16(error), vget_low_u16(error)));
    sums[1] = vpadalq_u32(sums[1], vmull_u16(vget_high_u16(error), vget_high_u16(error)));
}

static uint64_t squared_error_16(const uint16_t *a, ptrdiff_t a_stride, const uint16_t *b, ptrdiff_t b_stride,
                                 int width, int height)
{
    if (width < 8)
        return vq_compare_c.squared_error_16(a, a_stride, b, b_stride, width, height);
    uint64x2_t sums[2] = {vdupq_n_u64(0), vdupq_n_u64(0)};
    for (int y = 0; y < height; y++) {
        const uint16_t *p = a + y * a_stride, *q = b + y * b_stride;
#pragma GCC unroll 4
        for (int x = 0; x < (width & ~7); x += 8)
            add_word_squares(sums, vld1q_u16(p + x), vld1q_u16(q + x));
        add_word_squares(sums, vreinterpretq_u16_u8(tail(p, 2 * width)), vreinterpretq_u16_u8(tail(q, 2 * width)));
    }
    return wide_total(vaddq_u64(sums[0], sums[1]));
}

static inline void add_pair(struct products sums[VQ_SUM_COUNT], uint8x16_t a, uint8x16_t b)
{
    sums[VQ_SUM_A].low = vpadalq_u16(sums[VQ_SUM_A].low, vpaddlq_u8(a));
    sums[VQ_SUM_B].low = vpadalq_u16(sums[VQ_SUM_B].low, vpaddlq_u8(b));
    add_products(&sums[VQ_SUM_AA], a, a);
    add_products(&sums[VQ_SUM_BB], b, b);
    add_products(&sums[VQ_SUM_AB], a, b);
}

static void pair_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                      int height, uint64_t sums[VQ_SUM_COUNT])
{
    if (width < 16) {
        vq_compare_c.pair_sums(a, a_stride, b, b_stride, width, height, sums);
        return;
    }
    for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
        sums[kind] = 0;
    for (int y = 0; y < height;) {
        const struct products none = no_products();
        struct products lanes[VQ_SUM_COUNT] = {none, none, none, none, none};
        for (int room = VQ_MAX_PRODUCTS; y < height && room >= width; y++, room -= width)
            add_rows(add_pair, lanes, a + y * a_stride, b + y * b_stride, width);
        for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
            sums[kind] += total(product_lanes(lanes[kind]));
    }
}

static void block_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                       uint32_t sums[VQ_SUM_COUNT][VQ_BLOCK_COLUMNS])
{
    const uint8x16_t inside = vmvnq_u8(vld1q_u8(vq_tail_mask + VQ_TAIL_MASK - VQ_BLOCK));
    for (int column = 0; column < VQ_BLOCK_COLUMNS; column++, a += VQ_BLOCK, b += VQ_BLOCK) {
        struct products aa = no_products(), bb = aa, ab = aa;
        uint16x8_t sum_a = vdupq_n_u16(0), sum_b = sum_a;
        for (int y = 0; y < VQ_BLOCK; y++) {
            uint8x16_t p = vandq_u8(vld1q_u8(a + y * a_stride), inside);
            uint8x16_t q = vandq_u8(vld1q_u8(b + y * b_stride), inside);
            sum_a = vpadalq_u8(sum_a, p);
            sum_b = vpadalq_u8(sum_b, q);
            add_products(&aa, p, p);
            add_products(&bb, q, q);
            add_products(&ab, p, q);
        }
        sums[VQ_SUM_A][column] = total(vpaddlq_u16(sum_a));
        sums[VQ_SUM_B][column] = total(vpaddlq_u16(sum_b));
        sums[VQ_SUM_AA][column] = total(product_lanes(aa));
        sums[VQ_SUM_BB][column] = total(product_lanes(bb));
        sums[VQ_SUM_AB][column] = total(product_lanes(ab));
    }
}

static void dot_products(const uint8_t *query, const uint8_t *bank, ptrdiff_t bank_stride, int width, int count,
                         int64_t *products)
{
    if (width < 16) {
        vq_compare_c.dot_products(query, bank, bank_stride, width, count, products);
        return;
    }
    for (int y = 0; y < count; y++) {
        struct products sums = no_products();
        add_rows(add_products, &sums, query, bank + y * bank_stride, width);
        products[y] = total(product_lanes(sums));
    }
}

static void column_sums(const uint8_t *pixels, ptrdiff_t stride, int rows, uint16_t sums[VQ_SUMMED_COLUMNS])
{
    uint16x8_t parts[4] = {0};
    for (; rows; rows--, pixels += stride)
        for (int half = 0; half < 2; half++) {
            const uint8x16_t bytes = vld1q_u8(pixels + 16 * half);
            parts[2 * half] = vaddw_u8(parts[2 * half], vget_low_u8(bytes));
            parts[2 * half + 1] = vaddw_u8(parts[2 * half + 1], vget_high_u8(bytes));
        }
    for (int part = 0; part < 4; part++)
        vst1q_u16(sums + 8 * part, parts[part]);
}

void vq_compare_fill_neon(struct vq_compare *slots)
{
    *slots = (struct vq_compare){squared_error, squared_error_16, pair_sums, block_sums, dot_products, column_sums};
}
