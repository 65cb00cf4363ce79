#include <immintrin.h>

#include "markers.h"

static inline __m256i load(const void *from)
{
    return _mm256_loadu_si256(from);
}

/* The sums of pixel XOR mask down `lines` lines, for each group of 8 of 32 columns. */
static inline __m256i column_sums(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride,
                                  int lines)
{
    __m256i sums = _mm256_setzero_si256();
#pragma GCC unroll 8
    for (int y = 0; y < lines; y++)
        /* The distance to 0 or 255 is the XOR with it. */
        sums = _mm256_add_epi32(sums, _mm256_sad_epu8(load(pixels + y * stride), load(mask + y * mask_stride)));
    return sums;
}

static inline __m256i widen(const uint8_t *from)
{
    return _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)from));
}

static inline __m128i narrow(__m256i sums)
{
    return _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(sums, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0)));
}

static inline int total_of(__m256i sums)
{
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    half = _mm_add_epi32(half, _mm_shuffle_epi32(half, 0x4e));
    return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 0xb1)));
}

static inline __m256i add_words(__m256i sums, __m256i words)
{
    return _mm256_add_epi32(sums, _mm256_madd_epi16(words, _mm256_set1_epi16(1)));
}

static void project(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size,
                    int count, int32_t *amplitudes)
{
    const __m128i bias = _mm_set1_epi32(vq_mask_bias(size));
    int block = 0;

    if (size == 8) {
        /* The processor does not foresee eight short streams, so the next row of blocks is fetched as one long one.
         * It goes to the second-level cache only, since a fetch into the first is slower on some processors. */
        uintptr_t ahead = (uintptr_t)pixels + 8 * stride;
        for (; block + 4 <= count; block += 4) {
            for (int line = 0; line < 4; line++, ahead += 64)
                _mm_prefetch((const char *)ahead, _MM_HINT_T1);
            const __m128i sums = narrow(column_sums(pixels + 8 * block, stride, mask + 8 * block, mask_stride, 8));
            _mm_storeu_si128((__m128i *)(amplitudes + block), _mm_sub_epi32(sums, bias));
        }
    } else if (size == 16) {
        for (; block + 2 <= count; block += 2) {
            const __m128i sums = narrow(column_sums(pixels + 16 * block, stride, mask + 16 * block, mask_stride, 16));
            _mm_storel_epi64((__m128i *)(amplitudes + block), _mm_sub_epi32(_mm_hadd_epi32(sums, sums), bias));
        }
    } else {
        for (; block < count; block++) {
            __m256i wide = _mm256_setzero_si256();
            for (int x = block * size; x < (block + 1) * size; x += 32)
                wide = _mm256_add_epi32(wide, column_sums(pixels + x, stride, mask + x, mask_stride, size));
            amplitudes[block] = total_of(wide) - vq_mask_bias(size);
        }
    }
    if (block < count)
        vq_project_c(pixels + block * size, stride, mask + block * size, mask_stride, size, count - block,
                     amplitudes + block);
}

static inline __m256i phases(const int32_t *amplitudes, uint32_t scale, uint32_t offset)
{
    const __m256i scaled = _mm256_mullo_epi32(load(amplitudes), _mm256_set1_epi32(scale));
    return _mm256_srli_epi32(_mm256_add_epi32(scaled, _mm256_set1_epi32(offset)), 24);
}

static int tally(const int32_t *amplitudes, const uint8_t *bits, int count, uint32_t scale, uint32_t offset,
                 int16_t *scores, int16_t *errors)
{
    __m256i sums = _mm256_setzero_si256();
    int i = 0;

    for (; i + 16 <= count; i += 16) {
        const __m256i packed =
            _mm256_packs_epi32(phases(amplitudes + i, scale, offset), phases(amplitudes + i + 8, scale, offset));
        const __m256i bit = widen(bits + i);
        const __m256i phase = _mm256_xor_si256(_mm256_permute4x64_epi64(packed, 0xd8), _mm256_slli_epi16(bit, 7));
        /* In the high byte the difference wraps, and has a sign. */
        const __m256i from_point = _mm256_slli_epi16(_mm256_sub_epi16(phase, _mm256_set1_epi16(64)), 8);
        const __m256i distance = _mm256_xor_si256(_mm256_srai_epi16(from_point, 8), _mm256_srai_epi16(from_point, 15));
        const __m256i score = _mm256_sub_epi16(_mm256_set1_epi16(127), _mm256_add_epi16(distance, distance));
        _mm256_storeu_si256((__m256i *)(scores + i), _mm256_add_epi16(load(scores + i), score));
        _mm256_storeu_si256((__m256i *)(errors + i), _mm256_add_epi16(load(errors + i), _mm256_srli_epi16(phase, 7)));
        sums = add_words(sums, score);
    }
    return total_of(sums) + vq_tally_c(amplitudes + i, bits + i, count - i, scale, offset, scores + i, errors + i);
}

static int roughness(const uint8_t *before, const uint8_t *middle, const uint8_t *after, int count)
{
    __m256i sums = _mm256_setzero_si256();
    int x = 0;

    for (; x + 16 <= count; x += 16) {
        const __m256i sides = _mm256_add_epi16(widen(before + x), widen(after + x));
        sums = add_words(sums, _mm256_abs_epi16(_mm256_sub_epi16(sides, _mm256_slli_epi16(widen(middle + x), 1))));
    }
    return total_of(sums) + vq_roughness_c(before + x, middle + x, after + x, count - x);
}

static void steps(const uint8_t *line, int groups, int32_t sums[8])
{
    __m256i totals = load(sums);

    for (int group = 0; group < groups; group++, line += 8) {
        const __m256i left = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)line));
        const __m256i right = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)(line + 1)));
        totals = _mm256_add_epi32(totals, _mm256_abs_epi32(_mm256_sub_epi32(right, left)));
    }
    _mm256_storeu_si256((__m256i *)sums, totals);
}

static inline __m128i nudged(__m128i old, __m128i mask, __m256i change, const int16_t *dither, __m128i shift)
{
    const __m256i step = _mm256_sra_epi16(_mm256_add_epi16(change, load(dither)), shift);
    const __m256i negative = _mm256_cvtepi8_epi16(mask);
    const __m256i signed_step = _mm256_sub_epi16(_mm256_xor_si256(step, negative), negative);
    const __m256i wide = _mm256_add_epi16(_mm256_cvtepu8_epi16(old), signed_step);
    const __m128i moved = _mm_packus_epi16(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
    const __m128i low = _mm_min_epu8(old, _mm_set1_epi8(VQ_LOWEST_CODE));
    const __m128i high = _mm_max_epu8(old, _mm_set1_epi8((char)VQ_HIGHEST_CODE));
    return _mm_min_epu8(_mm_max_epu8(moved, low), high);
}

static inline __m128i two_lines(const uint8_t *from, ptrdiff_t stride)
{
    return _mm_unpacklo_epi64(_mm_loadl_epi64((const void *)from), _mm_loadl_epi64((const void *)(from + stride)));
}

static void nudge(uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size, int count,
                  const int32_t *changes, const int16_t *dither)
{
    const __m128i shift = _mm_cvtsi32_si128(2 * __builtin_ctz(size));

    for (int block = 0; block < count; block++, pixels += size, mask += size) {
        if (!changes[block])
            continue;
        const __m256i change = _mm256_set1_epi16(changes[block]);
        if (size == 8) {
            for (int y = 0; y < 8; y += 2) {
                uint8_t *line = pixels + y * stride;
                const __m128i signs = two_lines(mask + y * mask_stride, mask_stride);
                const __m128i both = nudged(two_lines(line, stride), signs, change, dither + 8 * y, shift);
                _mm_storel_epi64((__m128i *)line, both);
                _mm_storel_epi64((__m128i *)(line + stride), _mm_unpackhi_epi64(both, both));
            }
            continue;
        }
        for (int y = 0; y < size; y++) {
            for (int x = 0; x < size; x += 16) {
                __m128i *at = (__m128i *)(pixels + y * stride + x);
                const __m128i signs = _mm_loadu_si128((const __m128i *)(mask + y * mask_stride + x));
                _mm_storeu_si128(at, nudged(_mm_loadu_si128(at), signs, change, dither + y * size + x, shift));
            }
        }
    }
}

static void follow(uint16_t *samples, const uint8_t *before, const uint8_t *after, int count, int extra_bits)
{
    const int step = 1 << extra_bits;
    const __m128i shift = _mm_cvtsi32_si128(extra_bits);
    int i = 0;

    for (; i + 16 <= count; i += 16) {
        const __m256i from = _mm256_sll_epi16(widen(before + i), shift);
        const __m256i to = _mm256_sll_epi16(widen(after + i), shift);
        const __m256i old = load(samples + i);
        __m256i moved = _mm256_adds_epu16(old, _mm256_subs_epu16(to, from));
        moved = _mm256_subs_epu16(moved, _mm256_subs_epu16(from, to));
        moved = _mm256_max_epu16(moved, _mm256_subs_epu16(to, _mm256_set1_epi16(step / 2)));
        moved = _mm256_min_epu16(moved, _mm256_add_epi16(to, _mm256_set1_epi16(step / 2 - 1)));
        moved = _mm256_max_epu16(moved, _mm256_set1_epi16(VQ_LOWEST_CODE * step));
        moved = _mm256_min_epu16(moved, _mm256_set1_epi16((VQ_HIGHEST_CODE + 1) * step - 1));
        _mm256_storeu_si256((__m256i *)(samples + i), _mm256_blendv_epi8(moved, old, _mm256_cmpeq_epi16(from, to)));
    }
    vq_follow_c(samples + i, before + i, after + i, count - i, extra_bits);
}

void vq_markers_fill_avx2(struct vq_markers *slots)
{
    slots->project = project;
    slots->tally = tally;
    slots->roughness = roughness;
    slots->steps = steps;
    slots->nudge = nudge;
    slots->follow = follow;
}
