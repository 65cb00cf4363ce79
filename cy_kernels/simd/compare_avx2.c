#include "compare.h"
#include "lanes_avx2.h"

/* Every row ends with a vector that overlaps the one before it, with the bytes that were counted already cleared. */
static inline __m256i tail_mask(int row_bytes)
{
    return load(vq_tail_mask + (row_bytes - 1) % 32 + 1);
}

static uint64_t squared_error(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                              int height)
{
    if (width < 32)
        return vq_compare_c.squared_error(a, a_stride, b, b_stride, width, height);
    const int last = width - 32;
    const __m256i mask = tail_mask(width);
    uint64_t sum = 0;
    for (int y = 0; y < height; y++) {
        const uint8_t *p = a + y * a_stride, *q = b + y * b_stride;
        __m256i sums = _mm256_setzero_si256(), error;
        for (int x = 0; x < last; x += 32) {
            error = distance(load(p + x), load(q + x));
            sums = add_products(sums, error, error);
        }
        error = _mm256_and_si256(distance(load(p + last), load(q + last)), mask);
        sum += total(add_products(sums, error, error));
    }
    return sum;
}

/* A difference is squared byte by byte, as high * high, high * low and low * low, so that the sums stay narrow. */
static inline void add_word_squares(__m256i sums[3], __m256i a, __m256i b)
{
    __m256i error = _mm256_sub_epi16(_mm256_max_epu16(a, b), _mm256_min_epu16(a, b));
    __m256i high = _mm256_srli_epi16(error, 8), low = _mm256_and_si256(error, _mm256_set1_epi16(0xFF));
    sums[0] = _mm256_add_epi32(sums[0], _mm256_madd_epi16(high, high));
    sums[1] = _mm256_add_epi32(sums[1], _mm256_madd_epi16(high, low));
    sums[2] = _mm256_add_epi32(sums[2], _mm256_madd_epi16(low, low));
}

static uint64_t squared_error_16(const uint16_t *a, ptrdiff_t a_stride, const uint16_t *b, ptrdiff_t b_stride,
                                 int width, int height)
{
    if (width < 16)
        return vq_compare_c.squared_error_16(a, a_stride, b, b_stride, width, height);
    const int last = width - 16;
    const __m256i mask = tail_mask(2 * width);
    uint64_t sum = 0;
    for (int y = 0; y < height; y++) {
        const uint16_t *p = a + y * a_stride, *q = b + y * b_stride;
        __m256i sums[3] = {0};
        for (int x = 0; x < last; x += 16)
            add_word_squares(sums, load(p + x), load(q + x));
        add_word_squares(sums, _mm256_and_si256(load(p + last), mask), _mm256_and_si256(load(q + last), mask));
        sum += ((uint64_t)total(sums[0]) << 16) + ((uint64_t)total(sums[1]) << 9) + total(sums[2]);
    }
    return sum;
}

static inline void add_pair(__m256i sums[VQ_SUM_COUNT], __m256i a, __m256i b)
{
    sums[VQ_SUM_A] = add_bytes(sums[VQ_SUM_A], a);
    sums[VQ_SUM_B] = add_bytes(sums[VQ_SUM_B], b);
    sums[VQ_SUM_AA] = add_products(sums[VQ_SUM_AA], a, a);
    sums[VQ_SUM_BB] = add_products(sums[VQ_SUM_BB], b, b);
    sums[VQ_SUM_AB] = add_products(sums[VQ_SUM_AB], a, b);
}

static void pair_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride, int width,
                      int height, uint64_t sums[VQ_SUM_COUNT])
{
    if (width < 32) {
        vq_compare_c.pair_sums(a, a_stride, b, b_stride, width, height, sums);
        return;
    }
    const int last = width - 32;
    const __m256i mask = tail_mask(width);
    for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
        sums[kind] = 0;
    for (int y = 0; y < height;) {
        __m256i lanes[VQ_SUM_COUNT] = {0};
        for (int room = VQ_MAX_PRODUCTS; y < height && room >= width; y++, room -= width) {
            const uint8_t *p = a + y * a_stride, *q = b + y * b_stride;
            for (int x = 0; x < last; x += 32)
                add_pair(lanes, load(p + x), load(q + x));
            add_pair(lanes, _mm256_and_si256(load(p + last), mask), _mm256_and_si256(load(q + last), mask));
        }
        for (int kind = 0; kind < VQ_SUM_COUNT; kind++)
            sums[kind] += total(lanes[kind]);
    }
}

/* A block's row as 13 words and three zeros. */
static inline __m256i block_row(const uint8_t *row)
{
    const __m256i picks = _mm256_setr_epi8(0, -1, 1, -1, 2, -1, 3, -1, 4, -1, 5, -1, 6, -1, 7, -1,
                                           8, -1, 9, -1, 10, -1, 11, -1, 12, -1, -1, -1, -1, -1, -1, -1);
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)row)), picks);
}

static void block_sums(const uint8_t *a, ptrdiff_t a_stride, const uint8_t *b, ptrdiff_t b_stride,
                       uint32_t sums[VQ_SUM_COUNT][VQ_BLOCK_COLUMNS])
{
    for (int column = 0; column < VQ_BLOCK_COLUMNS; column++, a += VQ_BLOCK, b += VQ_BLOCK) {
        __m256i sum_a = _mm256_setzero_si256(), sum_b = sum_a, aa = sum_a, bb = sum_a, ab = sum_a;
#pragma GCC unroll 1
        for (int y = 0; y < VQ_BLOCK; y++) {
            __m256i p = block_row(a + y * a_stride), q = block_row(b + y * b_stride);
            sum_a = _mm256_add_epi16(sum_a, p);
            sum_b = _mm256_add_epi16(sum_b, q);
            aa = _mm256_add_epi32(aa, _mm256_madd_epi16(p, p));
            bb = _mm256_add_epi32(bb, _mm256_madd_epi16(q, q));
            ab = _mm256_add_epi32(ab, _mm256_madd_epi16(p, q));
        }
        /* A block's plain sum fits 16 bits, so two share a lane. */
        const __m256i ones = _mm256_set1_epi16(1);
        __m256i both = _mm256_slli_epi32(_mm256_madd_epi16(sum_b, ones), 16);
        both = _mm256_or_si256(both, _mm256_madd_epi16(sum_a, ones));
        __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(both, aa), _mm256_hadd_epi32(bb, ab));
        __m128i totals = _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
        sums[VQ_SUM_A][column] = _mm_extract_epi16(totals, 0);
        sums[VQ_SUM_B][column] = _mm_extract_epi16(totals, 1);
        sums[VQ_SUM_AA][column] = _mm_extract_epi32(totals, 1);
        sums[VQ_SUM_BB][column] = _mm_extract_epi32(totals, 2);
        sums[VQ_SUM_AB][column] = _mm_extract_epi32(totals, 3);
    }
}

static void dot_products(const uint8_t *query, const uint8_t *bank, ptrdiff_t bank_stride, int width, int count,
                         int64_t *products)
{
    if (width < 32) {
        vq_compare_c.dot_products(query, bank, bank_stride, width, count, products);
        return;
    }
    const int last = width - 32;
    const __m256i tail = _mm256_and_si256(load(query + last), tail_mask(width));
    for (int y = 0; y < count; y++) {
        const uint8_t *row = bank + y * bank_stride;
        __m256i sums = _mm256_setzero_si256();
        for (int x = 0; x < last; x += 32)
            sums = add_products(sums, load(query + x), load(row + x));
        products[y] = total(add_products(sums, tail, load(row + last)));
    }
}

static void column_sums(const uint8_t *pixels, ptrdiff_t stride, int rows, uint16_t sums[VQ_SUMMED_COLUMNS])
{
    __m256i left = _mm256_setzero_si256(), right = left;
    for (; rows; rows--, pixels += stride) {
        left = _mm256_add_epi16(left, _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)pixels)));
        right = _mm256_add_epi16(right, _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)pixels + 1)));
    }
    store(sums, left);
    store(sums + 16, right);
}

void vq_compare_fill_avx2(struct vq_compare *slots)
{
    *slots = (struct vq_compare){squared_error, squared_error_16, pair_sums, block_sums, dot_products, column_sums};
}
