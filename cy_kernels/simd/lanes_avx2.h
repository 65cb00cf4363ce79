/* Small AVX2 steps that several kernels take. */
#ifndef VQ_LANES_AVX2_H
#define VQ_LANES_AVX2_H

#include <immintrin.h>
#include <stdint.h>

static inline __m256i load(const void *from)
{
    return _mm256_loadu_si256(from);
}

static inline void store(void *to, __m256i lanes)
{
    _mm256_storeu_si256(to, lanes);
}

/* The first and the second eight bytes of each half, as words. */
static inline __m256i low_words(__m256i bytes)
{
    return _mm256_unpacklo_epi8(bytes, _mm256_setzero_si256());
}

static inline __m256i high_words(__m256i bytes)
{
    return _mm256_unpackhi_epi8(bytes, _mm256_setzero_si256());
}

static inline __m256i distance(__m256i a, __m256i b)
{
    return _mm256_sub_epi8(_mm256_max_epu8(a, b), _mm256_min_epu8(a, b));
}

/* Adds the products of 32 pairs of bytes to eight sums. */
static inline __m256i add_products(__m256i sums, __m256i a, __m256i b)
{
    __m256i low = _mm256_madd_epi16(low_words(a), low_words(b)), high = _mm256_madd_epi16(high_words(a), high_words(b));
    return _mm256_add_epi32(sums, _mm256_add_epi32(low, high));
}

static inline __m256i add_bytes(__m256i sums, __m256i bytes)
{
    return _mm256_add_epi32(sums, _mm256_sad_epu8(bytes, _mm256_setzero_si256()));
}

static inline uint32_t total(__m256i sums)
{
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    half = _mm_add_epi32(half, _mm_srli_si128(half, 8));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_srli_si128(half, 4)));
}

#endif
