#include "sketch.h"

#include <immintrin.h>

static inline __m128i load(const void *from)
{
    return _mm_loadu_si128((const __m128i *)from);
}

static inline __m128i load_block_row(const uint8_t *row)
{
    return _mm_and_si128(load(row), _mm_srli_si128(_mm_set1_epi8(-1), VQ_SKETCH_ROW - VQ_SKETCH_BLOCK));
}

static inline int32_t add_lanes(__m128i v)
{
    v = _mm_add_epi32(v, _mm_unpackhi_epi64(v, v));
    return _mm_cvtsi128_si32(_mm_add_epi32(v, _mm_srli_epi64(v, 32)));
}

static inline __m128i add_halves(__m256i v)
{
    return _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
}

static void project_block(const uint8_t *block, ptrdiff_t stride, const int8_t *weights,
                          struct vq_block_projection *out)
{
    const __m256i middle = _mm256_cvtepu8_epi16(_mm_srli_si128(_mm_set1_epi8(-128), VQ_SKETCH_ROW - VQ_SKETCH_BLOCK));
    __m256i buckets = _mm256_setzero_si256(), squares = buckets;
    __m128i sum = _mm_setzero_si128();
    /* From the last row up, so that turning the buckets once a row gives each row its own turn. */
    for (int y = VQ_SKETCH_BLOCK - 1; y >= 0; y--) {
        __m128i bytes = load_block_row(block + y * stride);
        __m256i pixels = _mm256_cvtepu8_epi16(bytes), signs = _mm256_cvtepi8_epi16(load(weights + y * VQ_SKETCH_ROW));
        buckets = _mm256_alignr_epi8(buckets, buckets, 2 * (VQ_BUCKETS - VQ_BUCKET_STEP));
        buckets = _mm256_add_epi16(buckets, _mm256_sign_epi16(_mm256_sub_epi16(pixels, middle), signs));
        squares = _mm256_add_epi32(squares, _mm256_madd_epi16(pixels, pixels));
        sum = _mm_add_epi32(sum, _mm_sad_epu8(bytes, _mm_setzero_si128()));
    }
    __m128i folded = _mm_add_epi16(_mm256_castsi256_si128(buckets), _mm256_extracti128_si256(buckets, 1));
    _mm_storeu_si128((__m128i *)out->buckets, folded);
    out->sum = add_lanes(sum);
    out->squares = add_lanes(add_halves(squares));
}

static void sum_segments(const uint8_t *plane, ptrdiff_t stride, const uint16_t *corners, ptrdiff_t step,
                         const uint8_t *masks, uint16_t sums[VQ_SEGMENT])
{
    __m256i left = _mm256_setzero_si256(), right = left;
    for (int i = 0; i < VQ_SEGMENTS; i++, corners += 2 * step, masks += VQ_SEGMENT) {
        const uint8_t *segment = plane + corners[0] * stride + corners[1];
        left = _mm256_add_epi16(left, _mm256_cvtepu8_epi16(_mm_xor_si128(load(segment), load(masks))));
        right = _mm256_add_epi16(right, _mm256_cvtepu8_epi16(_mm_xor_si128(load(segment + 16), load(masks + 16))));
    }
    _mm256_storeu_si256((__m256i *)sums, left);
    _mm256_storeu_si256((__m256i *)(sums + 16), right);
}

static void wrap(const int16_t *values, int count, int16_t factor, uint8_t *out)
{
    int i = 0;
    for (; i + 16 <= count; i += 16) {
        __m256i scaled = _mm256_loadu_si256((const __m256i *)(values + i));
        scaled = _mm256_and_si256(_mm256_mulhrs_epi16(scaled, _mm256_set1_epi16(factor)), _mm256_set1_epi16(255));
        __m128i bytes = _mm_packus_epi16(_mm256_castsi256_si128(scaled), _mm256_extracti128_si256(scaled, 1));
        _mm_storeu_si128((__m128i *)(out + i), bytes);
    }
    vq_wrap(values + i, count - i, factor, out + i);
}

static uint32_t circular_distance(const uint8_t *a, const uint8_t *b, int length, int cap)
{
    const __m256i caps = _mm256_set1_epi8((char)cap);
    __m256i sum = _mm256_setzero_si256();
    int i = 0;
    for (; i + 32 <= length; i += 32) {
        __m256i forward = _mm256_sub_epi8(_mm256_loadu_si256((const __m256i *)(a + i)),
                                          _mm256_loadu_si256((const __m256i *)(b + i)));
        __m256i distance = _mm256_min_epu8(_mm256_abs_epi8(forward), caps);
        sum = _mm256_add_epi32(sum, _mm256_sad_epu8(distance, _mm256_setzero_si256()));
    }
    __m128i half = add_halves(sum);
    if (i + 16 <= length) {
        __m128i distance = _mm_abs_epi8(_mm_sub_epi8(load(a + i), load(b + i)));
        distance = _mm_min_epu8(distance, _mm256_castsi256_si128(caps));
        half = _mm_add_epi32(half, _mm_sad_epu8(distance, _mm_setzero_si128()));
        i += 16;
    }
    return add_lanes(half) + vq_circular_distance(a + i, b + i, length - i, cap);
}

void vq_sketch_fill_avx2(struct vq_sketch *slots)
{
    slots->project_block = project_block;
    slots->sum_segments = sum_segments;
    slots->wrap = wrap;
    slots->circular_distance = circular_distance;
}
