#include "filtering.h"
#include "lanes_avx2.h"

static inline __m256i filtered(__m256i first, __m256i second, int flip)
{
    const __m256i scale = _mm256_set1_epi16(1 << (15 - VQ_FILTER_BITS));
    const __m256i levels = _mm256_packs_epi16(_mm256_mulhrs_epi16(first, scale), _mm256_mulhrs_epi16(second, scale));
    return _mm256_xor_si256(levels, _mm256_set1_epi8(flip - 128));
}

static inline __m256i no_sums(void)
{
    return _mm256_set1_epi16(-VQ_FILTER_MIDDLE);
}

enum { VECTORS = 4, STRETCH = 32 * VECTORS };

static void down(const uint8_t *const *rows, const int8_t *weights, int taps, int flip, uint8_t *out, int width)
{
    __m256i pairs[VQ_MAX_TAPS / 2];

    if (width < STRETCH) {
        vq_filter_down_c(rows, weights, taps, flip, out, width);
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
            store(out + x + 32 * part, filtered(low[part], high[part], flip));
    }
}

/* Two groups down a strip. Each half of the vector picks its pixels out of `windows` times 16 bytes. */
static inline __attribute__((always_inline)) void
two_groups(struct vq_strip strip, const struct vq_across *filter, int group, int pairs, int windows)
{
    const uint8_t *left = strip.in + filter->starts[group], *right = strip.in + filter->starts[group + 1];
    const __m128i *stored = (const __m128i *)filter->weights + group * pairs;
    uint8_t *out = strip.out + VQ_FILTER_GROUP * group;
    __m256i picks[4], weights[VQ_MAX_TAPS / 2];

    /* A shuffle gives 0 where the top bit is set, which only the picks inside a window leave clear. */
    for (int window = 0; window < windows; window++) {
        picks[window] = _mm256_sub_epi8(load(filter->picks + 16 * group), _mm256_set1_epi8(16 * window));
        if (windows > 1)
            picks[window] = _mm256_adds_epu8(picks[window], _mm256_set1_epi8(0x70));
    }
    for (int pair = 0; pair < pairs; pair++)
        weights[pair] = _mm256_loadu2_m128i(stored + pairs + pair, stored + pair);
    for (int y = 0; y < strip.count; y++, left += strip.in_stride, right += strip.in_stride, out += strip.out_stride) {
        __m256i sums = no_sums();
        for (int pair = 0; pair < pairs; pair++) {
            const __m128i *low = (const __m128i *)(left + pair), *high = (const __m128i *)(right + pair);
            __m256i pixels = _mm256_setzero_si256();
            for (int window = 0; window < windows; window++) {
                const __m256i bytes = _mm256_loadu2_m128i(high + window, low + window);
                pixels = _mm256_or_si256(pixels, _mm256_shuffle_epi8(bytes, picks[window]));
            }
            sums = _mm256_add_epi16(sums, _mm256_maddubs_epi16(pixels, weights[pair]));
        }
        _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(_mm256_permute4x64_epi64(filtered(sums, sums, 0), 8)));
    }
}

static inline __attribute__((always_inline)) void
groups_across(const struct vq_strip *strip, struct vq_across filter, int pairs, int windows)
{
    for (int group = 0; group < filter.count / VQ_FILTER_GROUP; group += 2)
        two_groups(*strip, &filter, group, pairs, windows);
}

/* Constants unroll the three pairs of an interpolation, and of every picture up to 720p. */
static void across(const struct vq_strip *strip, const struct vq_across *filter)
{
    if (filter->pairs == 3 && filter->span <= 16)
        groups_across(strip, *filter, 3, 1);
    else if (filter->pairs == 3 && filter->span <= 32)
        groups_across(strip, *filter, 3, 2);
    else if (filter->span <= 32)
        groups_across(strip, *filter, filter->pairs, 2);
    else if (filter->span <= 48)
        groups_across(strip, *filter, filter->pairs, 3);
    else if (filter->span <= 64)
        groups_across(strip, *filter, filter->pairs, 4);
    else
        vq_filter_across_c(strip, filter, 0);
}

void vq_filtering_fill_avx2(struct vq_filtering *slots)
{
    slots->down = down;
    slots->across = across;
}
