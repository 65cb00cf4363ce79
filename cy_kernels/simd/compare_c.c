#include "compare.h"

static uint64_t squared_error(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                              int height)
{
    uint64_t total = 0;
    for (int y = 0; y < height; y++) {
        uint32_t sum = 0;
        for (int x = 0; x < width; x++) {
            int difference = a[y * a_stride + x] - b[y * b_stride + x];
            sum += difference * difference;
        }
        total += sum;
    }
    return total;
}

static uint64_t squared_error_16(const uint16_t *a, ptrdiff_t a_stride, const uint16_t *b, ptrdiff_t b_stride,
                                 int width, int height)
{
    uint64_t total = 0;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            int64_t difference = a[y * a_stride + x] - b[y * b_stride + x];
            total += difference * difference;
        }
    return total;
}

static void pair_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                      int height, uint64_t sums[VQ_SUM_COUNT])
{
    for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
        sums[kind] = 0;
    for (int y = 0; y < height; y++) {
        uint32_t row[VQ_SUM_COUNT] = {0};
        for (int x = 0; x < width; x++) {
            uint32_t p = a[y * a_stride + x], q = b[y * b_stride + x];
            row[VQ_SUM_A] += p;
            row[VQ_SUM_B] += q;
            row[VQ_SUM_AA] += p * p;
            row[VQ_SUM_BB] += q * q;
            row[VQ_SUM_AB] += p * q;
        }
        for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
            sums[kind] += row[kind];
    }
}

static void block_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                       uint32_t sums[VQ_SUM_COUNT][VQ_BLOCK_COLUMNS])
{
    for (int column = 0; column < VQ_BLOCK_COLUMNS; column++) {
        uint64_t block[VQ_SUM_COUNT];
        pair_sums(a + column * VQ_BLOCK, a_stride, b + column * VQ_BLOCK, b_stride, VQ_BLOCK, VQ_BLOCK, block);
        for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
            sums[kind][column] = (uint32_t)block[kind];
    }
}

static void dot_products(const uint8_t *query, const uint8_t *bank, ptrdiff_t bank_stride, int width, int count,
                         int64_t *products)
{
    for (int row = 0; row < count; row++) {
        uint32_t sum = 0;
        for (int x = 0; x < width; x++)
            sum += query[x] * bank[row * bank_stride + x];
        products[row] = sum;
    }
}

static void column_sums(const uint8_t *pixels, ptrdiff_t stride, int rows, uint16_t sums[VQ_SUMMED_COLUMNS])
{
    for (int x = 0; x < VQ_SUMMED_COLUMNS; x++) {
        sums[x] = 0;
        for (int y = 0; y < rows; y++)
            sums[x] += pixels[y * stride + x];
    }
}

const struct vq_compare vq_compare_c = {squared_error, squared_error_16, pair_sums, block_sums, dot_products, column_sums};
const uint8_t vq_tail_mask[2 * VQ_TAIL_MASK] = {[VQ_TAIL_MASK ... 2 * VQ_TAIL_MASK - 1] = 0xFF};

void vq_compare_fill_c(struct vq_compare *slots)
{
    *slots = vq_compare_c;
}
