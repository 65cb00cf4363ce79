#include "lanes_avx2.h"
#include "pyramid.h"

/* The edge weights in rows of 16, for byte shuffles. A difference is looked up in its own row and in all before it
 * in the same half of the table, so each row is stored XORed with the one before. */
static uint8_t weight_rows[16][16];

/* Asks for 128 bytes of the rows that follow two neighbours, since the processor does not foresee short streams.
 * They may lie past the picture, which a prefetch does not mind. */
static inline void fetch_below(const uint8_t *upper, const uint8_t *lower, int offset)
{
    const uintptr_t address = 2 * (uintptr_t)lower - (uintptr_t)upper + offset;
    __builtin_prefetch((const void *)address);
    __builtin_prefetch((const void *)(address + 64));
}

static inline __m256i word_means(const uint8_t *top, const uint8_t *bottom)
{
    const __m256i ones = _mm256_set1_epi8(1);
    __m256i sums = _mm256_add_epi16(_mm256_maddubs_epi16(load(top), ones), _mm256_maddubs_epi16(load(bottom), ones));
    return _mm256_mulhrs_epi16(sums, _mm256_set1_epi16(1 << 13));
}

static inline __m256i square_means(const uint8_t *top, const uint8_t *bottom, int x)
{
    __m256i left = word_means(top + 2 * x, bottom + 2 * x), right = word_means(top + 2 * x + 32, bottom + 2 * x + 32);
    return _mm256_permute4x64_epi64(_mm256_packus_epi16(left, right), 0xD8);
}

static void halve(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    if (count < 32) {
        vq_halve_c(top, bottom, out, count);
        return;
    }
    for (int x = 0; x < count - 32; x += 32) {
        fetch_below(top, bottom, 4 * x);
        store(out + x, square_means(top, bottom, x));
    }
    store(out + count - 32, square_means(top, bottom, count - 32));
}

static uint32_t halve_over(const uint8_t *top, const uint8_t *bottom, uint8_t *r2)
{
    __m256i sums = _mm256_setzero_si256();
    for (int x = 0; x < VQ_R2_WIDTH; x += 32) {
        __m256i levels = square_means(top, bottom, x), change = distance(levels, load(r2 + x));
        sums = add_products(sums, change, change);
        store(r2 + x, levels);
    }
    return total(sums);
}

static uint32_t quarter_over(const uint8_t *top, ptrdiff_t stride, uint8_t *r2)
{
    uint8_t r1[2][VQ_R1_WIDTH];
    halve(top, top + stride, r1[0], VQ_R1_WIDTH);
    halve(top + 2 * stride, top + 3 * stride, r1[1], VQ_R1_WIDTH);
    return halve_over(r1[0], r1[1], r2);
}

/* A shuffle gives 0 for a negative index, and the saturating step keeps it negative. */
static inline __m256i look_up(__m256i index, int first_row, int rows)
{
    __m256i weights = _mm256_setzero_si256();
    for (int row = first_row; row < first_row + rows; row++) {
        __m256i table = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)weight_rows[row]));
        weights = _mm256_xor_si256(weights, _mm256_shuffle_epi8(table, index));
        index = _mm256_subs_epi8(index, _mm256_set1_epi8(16));
    }
    return weights;
}

static inline __m256i weigh_any(__m256i difference)
{
    __m256i upper = _mm256_xor_si256(difference, _mm256_set1_epi8(-128));
    return _mm256_or_si256(look_up(difference, 0, 8), look_up(upper, 8, 8));
}

static inline void add_eight(uint32_t *columns, __m256i first_half, __m256i second_half)
{
    __m128i words = _mm_add_epi16(_mm256_castsi256_si128(first_half), _mm256_extracti128_si256(second_half, 1));
    store(columns, _mm256_add_epi32(load(columns), _mm256_cvtepu16_epi32(words)));
}

static uint32_t edges(const uint8_t *row, const uint8_t *above, uint32_t columns[VQ_EDGE_CYCLE])
{
    /* The halves of cycle[n] hold the columns from 8n and from 8n + 16. */
    __m256i sum = _mm256_setzero_si256(), cycle[3] = {sum, sum, sum};
    for (int start = 0; start < VQ_R1_WIDTH; start += 96)
#pragma GCC unroll 3
        for (int part = 0; part < 3; part++) {
            int x = start + 32 * part;
            __m256i here = load(row + x);
            __m256i across = distance(here, load(row + x + 1)), down = distance(here, load(above + x));
            if (__builtin_expect(_mm256_testz_si256(_mm256_or_si256(across, down), _mm256_set1_epi8(~63)), 1))
                across = look_up(across, 0, 4), down = look_up(down, 0, 4);
            else
                across = weigh_any(across), down = weigh_any(down);
            sum = add_bytes(sum, down);
            cycle[part] = _mm256_add_epi16(cycle[part], low_words(across));
            cycle[(part + 1) % 3] = _mm256_add_epi16(cycle[(part + 1) % 3], high_words(across));
        }
    for (int part = 0; part < 3; part++)
        add_eight(columns + 8 * part, cycle[part], cycle[(part + 1) % 3]);
    return total(sum);
}

/* Two sums for each of the four cells that 15 pixels make. The pixel before and the one after them count for 0. */
static inline __m256i cell_halves(const uint16_t *strip)
{
    const __m256i own = _mm256_setr_epi16(4, 4, 4, 3, 4, 4, 4, 2, 4, 4, 4, 1, 4, 4, 4, 0);
    const __m256i left_over = _mm256_setr_epi16(0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0);
    return _mm256_add_epi32(_mm256_madd_epi16(load(strip), own), _mm256_madd_epi16(load(strip - 1), left_over));
}

static void shrink(const uint8_t *const rows[VQ_CELL_ROWS], const uint8_t weights[VQ_CELL_ROWS], uint8_t *out)
{
    const __m256i upper = _mm256_set1_epi16(weights[0] | weights[1] << 8);
    const __m256i lower = _mm256_set1_epi16(weights[2] | weights[3] << 8);
    uint16_t padded[16 + VQ_R2_WIDTH + 1], *strip = padded + 16;

    strip[-1] = strip[VQ_R2_WIDTH] = 0;
    for (int x = 0; x < VQ_R2_WIDTH; x += 32) {
        __m256i a = load(rows[0] + x), b = load(rows[1] + x), c = load(rows[2] + x), d = load(rows[3] + x);
        __m256i low = _mm256_add_epi16(_mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), upper),
                                       _mm256_maddubs_epi16(_mm256_unpacklo_epi8(c, d), lower));
        __m256i high = _mm256_add_epi16(_mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), upper),
                                        _mm256_maddubs_epi16(_mm256_unpackhi_epi8(c, d), lower));
        store(strip + x, _mm256_permute2x128_si256(low, high, 0x20));
        store(strip + x + 16, _mm256_permute2x128_si256(low, high, 0x31));
    }
    for (int x = 0; x < VQ_R3_WIDTH; x += 8, strip += 2 * VQ_CELL_QUARTERS) {
        __m256i sums = _mm256_hadd_epi32(cell_halves(strip), cell_halves(strip + VQ_CELL_QUARTERS));
        /* The area is odd, so no mean comes nearer to a tie than 1/1350, which is far beyond a float's error. */
        __m256 means = _mm256_mul_ps(_mm256_cvtepi32_ps(sums), _mm256_set1_ps(1.0f / VQ_CELL_AREA));
        __m256i levels = _mm256_cvttps_epi32(_mm256_add_ps(means, _mm256_set1_ps(0.5f)));
        __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(levels), _mm256_extracti128_si256(levels, 1));
        words = _mm_shuffle_epi32(words, 0xD8);
        _mm_storel_epi64((__m128i *)(out + x), _mm_packus_epi16(words, words));
    }
}

static struct vq_r3_figures replace_r3(const uint8_t *fresh, uint8_t *r3)
{
    __m256i peaks = _mm256_setzero_si256(), sums = peaks, squares = peaks;
    uint8_t lanes[32], peak = 0;
    for (int x = 0; x < VQ_R3_WIDTH * VQ_R3_HEIGHT; x += 32) {
        const __m256i levels = load(fresh + x);
        peaks = _mm256_max_epu8(peaks, distance(levels, load(r3 + x)));
        sums = _mm256_add_epi32(sums, _mm256_sad_epu8(levels, _mm256_setzero_si256()));
        squares = add_products(squares, levels, levels);
        store(r3 + x, levels);
    }
    store(lanes, peaks);
    for (int lane = 0; lane < 32; lane++)
        peak = lanes[lane] > peak ? lanes[lane] : peak;
    return (struct vq_r3_figures){peak, total(sums), total(squares)};
}

void vq_pyramid_fill_avx2(struct vq_pyramid *slots)
{
    for (int at = 0; at < 256; at++)
        weight_rows[at / 16][at % 16] = vq_edge_weights[at] ^ (at % 128 < 16 ? 0 : vq_edge_weights[at - 16]);
    slots->halve = halve;
    slots->halve_over = halve_over;
    slots->quarter_over = quarter_over;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->replace_r3 = replace_r3;
}
