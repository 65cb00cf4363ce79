#include "filtering.h"
#include "lanes_avx2.h"

static inline __m256i filtered(__m256i first, __m256i second)
{
    const __m256i scale = _mm256_set1_epi16(1 << (15 - VQ_FILTER_BITS));
    const __m256i levels = _mm256_packs_epi16(_mm256_mulhrs_epi16(first, scale), _mm256_mulhrs_epi16(second, scale));
    return _mm256_xor_si256(levels, _mm256_set1_epi8(-128));
}

static inline __m256i no_sums(void)
{
    return _mm256_set1_epi16(-VQ_FILTER_MIDDLE);
}

enum { VECTORS = 4, STRETCH = 32 * VECTORS };

static void down(const uint8_t *const *rows, const int8_t *weights, int taps, uint8_t *out, int width)
{
    __m256i pairs[VQ_MAX_TAPS / 2];

    if (width < STRETCH) {
        vq_filter_down_c(rows, weights, taps, out, width);
        return;
    }
    /* The sum of a pair saturates, so the largest weight goes with the smallest. */
    for (int tap = 0, other = taps - 1; tap <= other; tap++, other--)
        pairs[tap] = _mm256_unpacklo_epi8(_mm256_set1_epi8(weights[tap]),
                                          _mm256_set1_epi8(tap < other ? weights[other] : 0));
    for (int next = 0; next < width; next += STRETCH) {
        const int x = next < width - STRETCH ? next : width - STRETCH;
        __m256i low[VECTORS], high[VECTORS];
        for (int part = 0; part < VECTORS; part++)
            low[part] = high[part] = no_sums();
        for (int tap = 0, other = taps - 1; tap <= other; tap++, other--) {
            const uint8_t *first = rows[tap] + x, *second = rows[other] + x;
            for (int part = 0; part < VECTORS; part++) {
                const __m256i a = load(first + 32 * part), b = load(second + 32 * part), pair = pairs[tap];
                low[part] = _mm256_add_epi16(low[part], _mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), pair));
                high[part] = _mm256_add_epi16(high[part], _mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), pair));
            }
        }
        for (int part = 0; part < VECTORS; part++)
            store(out + x + 32 * part, filtered(low[part], high[part]));
    }
}

/* The sums of two groups. Each half of the vector picks its pixels out of `windows` times 16 bytes. */
static inline __attribute__((always_inline)) __m256i
two_groups(const uint8_t *row, const struct vq_across *filter, int group, int pairs, int windows)
{
    const uint8_t *left = row + filter->starts[group], *right = row + filter->starts[group + 1];
    const __m128i *weights = (const __m128i *)filter->weights + group * pairs;
    __m256i picks[4], sums = no_sums();

    /* A shuffle gives 0 where the top bit is set, which only the picks inside a window leave clear. */
    for (int window = 0; window < windows; window++) {
        picks[window] = _mm256_sub_epi8(load(filter->picks + 16 * group), _mm256_set1_epi8(16 * window));
        if (windows > 1)
            picks[window] = _mm256_adds_epu8(picks[window], _mm256_set1_epi8(0x70));
    }
    for (int pair = 0; pair < pairs; pair++, left++, right++, weights++) {
        __m256i pixels = _mm256_setzero_si256();
        for (int window = 0; window < windows; window++) {
            const __m256i bytes = _mm256_loadu2_m128i((const __m128i *)right + window, (const __m128i *)left + window);
            pixels = _mm256_or_si256(pixels, _mm256_shuffle_epi8(bytes, picks[window]));
        }
        sums = _mm256_add_epi16(sums, _mm256_maddubs_epi16(pixels, _mm256_loadu2_m128i(weights + pairs, weights)));
    }
    return sums;
}

static inline __attribute__((always_inline)) void
runs_across(const uint8_t *row, struct vq_across filter, int pairs, int windows, uint8_t *out)
{
    for (int group = 0; group < filter.count / VQ_FILTER_GROUP; group += 4, out += VQ_FILTER_RUN) {
        const __m256i first = two_groups(row, &filter, group, pairs, windows);
        const __m256i second = two_groups(row, &filter, group + 2, pairs, windows);
        store(out, _mm256_permute4x64_epi64(filtered(first, second), 0xD8));
    }
}

/* Constants unroll the three pairs of an interpolation, and of every picture up to 720p. */
static void across(const uint8_t *row, const struct vq_across *filter, uint8_t *out)
{
    if (filter->pairs == 3 && filter->span <= 16)
        runs_across(row, *filter, 3, 1, out);
    else if (filter->pairs == 3 && filter->span <= 32)
        runs_across(row, *filter, 3, 2, out);
    else if (filter->span <= 32)
        runs_across(row, *filter, filter->pairs, 2, out);
    else if (filter->span <= 48)
        runs_across(row, *filter, filter->pairs, 3, out);
    else if (filter->span <= 64)
        runs_across(row, *filter, filter->pairs, 4, out);
    else
        vq_filter_across_c(row, filter, out);
}

void vq_filtering_fill_avx2(struct vq_filtering *slots)
{
    slots->down = down;
    slots->across = across;
}
