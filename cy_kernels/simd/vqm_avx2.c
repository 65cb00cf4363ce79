#include "lanes_avx2.h"
#include "vqm.h"

static void sum_across(const int16_t *row, int width, int16_t *out)
{
    for (int x = 0; x < width; x += VQ_VQM_STEP) {
        __m256i sum = load(row + x);
        for (int i = 1; i <= VQ_VQM_REACH; i++)
            sum = _mm256_add_epi16(sum, _mm256_add_epi16(load(row + x - i), load(row + x + i)));
        store(out + x, sum);
    }
}

static void slide_down(const int16_t *above, const int16_t *entering, const int16_t *leaving, int width, int16_t *out)
{
    for (int x = 0; x < width; x += VQ_VQM_STEP)
        store(out + x, _mm256_add_epi16(load(above + x), _mm256_sub_epi16(load(entering + x), load(leaving + x))));
}

/* Each half of a vector has one block: out[0] its first four columns, and out[1] its last four. */
static inline void band_pass(const int16_t *centre, ptrdiff_t step, __m256 out[2])
{
    __m256i low = _mm256_setzero_si256(), high = low;
    for (int i = 1; i < VQ_VQM_REACH; i += 2) {
        const __m256i taps = _mm256_set1_epi32(vq_vqm_taps[i - 1] | vq_vqm_taps[i] << 16);
        const __m256i inner = _mm256_sub_epi16(load(centre + i * step), load(centre - i * step));
        const __m256i outer = _mm256_sub_epi16(load(centre + (i + 1) * step), load(centre - (i + 1) * step));
        low = _mm256_add_epi32(low, _mm256_madd_epi16(_mm256_unpacklo_epi16(inner, outer), taps));
        high = _mm256_add_epi32(high, _mm256_madd_epi16(_mm256_unpackhi_epi16(inner, outer), taps));
    }
    out[0] = _mm256_cvtepi32_ps(low);
    out[1] = _mm256_cvtepi32_ps(high);
}

static void add_gradients(const int16_t *down, const int16_t *across, ptrdiff_t stride, int width,
                          struct vq_vqm_directions directions, float *sums)
{
    const __m256 least = _mm256_set1_ps(directions.least_square), tangent = _mm256_set1_ps(directions.tangent_square);
    for (int left = 0; left < width; left += VQ_VQM_STEP, sums += 2 * VQ_VQM_SUMS) {
        /* Filtering the whole block first leaves the second loop registers enough for its eight sums. */
        __m256 h[VQ_VQM_BLOCK][2], v[VQ_VQM_BLOCK][2], all[VQ_VQM_SUMS] = {{0}};
        for (int y = 0; y < VQ_VQM_BLOCK; y++) {
            band_pass(down + y * stride + left, 1, h[y]);
            band_pass(across + y * stride + left, stride, v[y]);
        }
        for (int half = 0; half < 2; half++) {
            __m256 columns[VQ_VQM_SUMS] = {{0}};
            for (int y = 0; y < VQ_VQM_BLOCK; y++) {
                const __m256 hh = h[y][half] * h[y][half], vv = v[y][half] * v[y][half];
                const __m256 square = hh + vv, r = _mm256_sqrt_ps(square);
                const __m256 directed = _mm256_and_ps(r, _mm256_cmp_ps(square, least, _CMP_GE_OQ));
                const __m256 on_axis = _mm256_cmp_ps(_mm256_min_ps(hh, vv), tangent * _mm256_max_ps(hh, vv), _CMP_LT_OQ);
                columns[VQ_VQM_R] += r;
                columns[VQ_VQM_R_SQUARED] += square;
                columns[VQ_VQM_HV] += _mm256_and_ps(on_axis, directed);
                columns[VQ_VQM_DIAGONAL] += _mm256_andnot_ps(on_axis, directed);
            }
            for (int i = 0; i < VQ_VQM_SUMS; i++)
                all[i] += columns[i];
        }
        const __m256 blocks = _mm256_hadd_ps(_mm256_hadd_ps(all[0], all[1]), _mm256_hadd_ps(all[2], all[3]));
        _mm256_storeu_ps(sums, _mm256_loadu_ps(sums) + blocks);
    }
}

/* From the sums of pairs of columns in `a` and `b`, to a and b of one block and then of the next, in each half. */
static inline __m256i interleaved_blocks(__m256i a, __m256i b)
{
    return _mm256_shuffle_epi32(_mm256_hadd_epi32(a, b), _MM_SHUFFLE(3, 1, 2, 0));
}

static void add_levels(const int16_t *luma, const int16_t *before, ptrdiff_t stride, int width, uint32_t *sums)
{
    const __m256i ones = _mm256_set1_epi16(1);
    for (int x = 0; x < width; x += VQ_VQM_STEP, sums += 4 * VQ_VQM_SUMS) {
        __m256i levels = _mm256_setzero_si256(), level_squares = levels, changes = levels, change_squares = levels;
        for (int y = 0; y < VQ_VQM_SMALL_BLOCK; y++) {
            const __m256i level = load(luma + y * stride + x);
            const __m256i change = _mm256_abs_epi16(_mm256_sub_epi16(level, load(before + y * stride + x)));
            levels = _mm256_add_epi16(levels, level);
            level_squares = _mm256_add_epi32(level_squares, _mm256_madd_epi16(level, level));
            changes = _mm256_add_epi16(changes, change);
            change_squares = _mm256_add_epi32(change_squares, _mm256_madd_epi16(change, change));
        }
        const __m256i y = interleaved_blocks(_mm256_madd_epi16(levels, ones), level_squares);
        const __m256i ati = interleaved_blocks(_mm256_madd_epi16(changes, ones), change_squares);
        const __m256i even = _mm256_unpacklo_epi64(y, ati), odd = _mm256_unpackhi_epi64(y, ati);
        store(sums, _mm256_add_epi32(load(sums), _mm256_permute2x128_si256(even, odd, 0x20)));
        store(sums + 8, _mm256_add_epi32(load(sums + 8), _mm256_permute2x128_si256(even, odd, 0x31)));
    }
}

const struct vq_vqm vq_vqm_avx2 = {sum_across, slide_down, add_gradients, add_levels};
