#include <immintrin.h>

#include "unpack.h"

static inline __m256i load(const uint8_t *bytes)
{
    return _mm256_loadu_si256((const __m256i *)bytes);
}

/* Stores 32 words, none above 255, as bytes. */
static inline void store_narrowed(uint8_t *luma, __m256i left, __m256i right)
{
    __m256i bytes = _mm256_permute4x64_epi64(_mm256_packus_epi16(left, right), _MM_SHUFFLE(3, 1, 2, 0));
    _mm256_storeu_si256((__m256i *)luma, bytes);
}

static void every_other_byte(const uint8_t *row, int first, uint8_t *luma, int width)
{
    const __m256i even = _mm256_broadcastsi128_si256(_mm_setr_epi16(0, 2, 4, 6, 8, 10, 12, 14));
    /* An index with its top bit set gives zero, for the high byte of each word. */
    const __m256i pick = _mm256_add_epi16(even, _mm256_set1_epi16(INT16_MIN + first));

    for (; width >= 32; width -= 32, row += 64, luma += 32)
        store_narrowed(luma, _mm256_shuffle_epi8(load(row), pick), _mm256_shuffle_epi8(load(row + 32), pick));
    vq_every_other_byte_c(row, first, luma, width);
}

static inline __m256i rounded(__m256i samples, __m128i to_9_bits)
{
    __m256i levels = _mm256_avg_epu16(_mm256_srl_epi16(samples, to_9_bits), _mm256_setzero_si256());
    return _mm256_min_epu16(levels, _mm256_set1_epi16(255));
}

static void round_words(const uint8_t *row, int depth, uint8_t *luma, int width)
{
    const __m128i to_9_bits = _mm_cvtsi32_si128(depth - 9);

    for (; width >= 32; width -= 32, row += 64, luma += 32)
        store_narrowed(luma, rounded(load(row), to_9_bits), rounded(load(row + 32), to_9_bits));
    vq_round_words_c(row, depth, luma, width);
}

/* The levels of twelve pixels, as the first six words of each half. */
static inline __m256i v210_levels(const uint8_t *units)
{
    const __m128i words_with_luma = _mm_setr_epi8(1, 2, 4, 5, 6, 7, 9, 10, 12, 13, 14, 15, -1, -1, -1, -1);
    const __m128i to_the_top = _mm_setr_epi16(16, 64, 4, 16, 64, 4, 0, 0);

    __m256i words = _mm256_shuffle_epi8(load(units), _mm256_broadcastsi128_si256(words_with_luma));
    words = _mm256_mullo_epi16(words, _mm256_broadcastsi128_si256(to_the_top));
    /* What is left of chroma lies below the bit that rounds. */
    return _mm256_srli_epi16(_mm256_adds_epu16(words, _mm256_set1_epi16(128)), 8);
}

static void v210(const uint8_t *row, uint8_t *luma, int width)
{
    const __m128i close_gaps = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13, -1, -1, -1, -1);
    const __m256i join_halves = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7);

    /* A turn stores 32 bytes for 24 pixels, and the next overwrites the rest. */
    for (; width >= 32; width -= 24, row += 64, luma += 24) {
        __m256i bytes = _mm256_packus_epi16(v210_levels(row), v210_levels(row + 32));
        bytes = _mm256_permute4x64_epi64(bytes, _MM_SHUFFLE(3, 1, 2, 0));
        bytes = _mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(close_gaps));
        _mm256_storeu_si256((__m256i *)luma, _mm256_permutevar8x32_epi32(bytes, join_halves));
    }
    vq_v210_c(row, luma, width);
}

static void look_up(const uint8_t *row, const uint8_t table[256], uint8_t *luma, int width)
{
    const __m256i sixteen = _mm256_set1_epi8(16), to_the_top = _mm256_set1_epi8(0x70);

    for (; width >= 32; width -= 32, row += 32, luma += 32) {
        __m256i levels = load(row), found = _mm256_setzero_si256();
        /* Only levels in this sixteenth of the table leave the top bit of their index clear; the others give zero. */
        for (int part = 0; part < 256; part += 16, levels = _mm256_sub_epi8(levels, sixteen)) {
            __m256i entries = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(table + part)));
            found = _mm256_or_si256(found, _mm256_shuffle_epi8(entries, _mm256_adds_epu8(levels, to_the_top)));
        }
        _mm256_storeu_si256((__m256i *)luma, found);
    }
    vq_look_up_c(row, table, luma, width);
}

static inline __m256i weighted(const uint8_t *chroma, int weight)
{
    const __m256i samples = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)chroma));
    return _mm256_mullo_epi16(_mm256_sub_epi16(samples, _mm256_set1_epi16(128)), _mm256_set1_epi16((short)weight));
}

static void add_chroma(const uint8_t *row, const uint8_t *cb, const uint8_t *cr, const int8_t weights[2], uint8_t *luma,
                       int width)
{
    const __m256i neutral = _mm256_set1_epi8(-128);

    for (; width >= 32; width -= 32, row += 32, luma += 32, cb += 16, cr += 16) {
        const __m256i sums = _mm256_add_epi16(weighted(cb, weights[0]), weighted(cr, weights[1]));
        const __m256i lifts = _mm256_srai_epi16(_mm256_add_epi16(sums, _mm256_set1_epi16(64)), 7);
        const __m256i bytes = _mm256_and_si256(lifts, _mm256_set1_epi16(0xff));
        const __m256i twice = _mm256_or_si256(bytes, _mm256_slli_epi16(bytes, 8));
        /* As signed bytes about 128, the levels saturate at 0 and 255. */
        const __m256i levels = _mm256_adds_epi8(_mm256_xor_si256(load(row), neutral), twice);
        _mm256_storeu_si256((__m256i *)luma, _mm256_xor_si256(levels, neutral));
    }
    vq_add_chroma_c(row, cb, cr, weights, luma, width);
}

void vq_unpack_fill_avx2(struct vq_unpack *slots)
{
    slots->add_chroma = add_chroma;
    slots->look_up = look_up;
    slots->every_other_byte = every_other_byte;
    slots->round_words = round_words;
    slots->v210 = v210;
}
