#include <math.h>
#include <stdlib.h>

#include "vqm.h"

static void sum_across(const int16_t *restrict row, int width, int16_t *restrict out)
{
    for (int x = 0; x < width; x++) {
        int sum = 0;
        for (int i = -VQ_VQM_REACH; i <= VQ_VQM_REACH; i++)
            sum += row[x + i];
        out[x] = (int16_t)sum;
    }
}

static void slide_down(const int16_t *above, const int16_t *entering, const int16_t *leaving, int width, int16_t *out)
{
    for (int x = 0; x < width; x++)
        out[x] = (int16_t)(above[x] + entering[x] - leaving[x]);
}

static inline float band_pass(const int16_t *centre, ptrdiff_t step)
{
    int32_t sum = 0;
    for (int i = 1; i <= VQ_VQM_REACH; i++)
        sum += vq_vqm_taps[i - 1] * (int16_t)(centre[i * step] - centre[-i * step]);
    return (float)sum;
}

/* Floating-point sums depend on their order, so every path adds up each column of a block, and then the columns. */
static void add_gradients(const int16_t *down, const int16_t *across, ptrdiff_t stride, int width,
                          struct vq_vqm_directions directions, float *sums)
{
    for (int left = 0; left < width; left += VQ_VQM_BLOCK, sums += VQ_VQM_SUMS) {
        float columns[VQ_VQM_SUMS][VQ_VQM_BLOCK] = {{0}};
        for (int y = 0; y < VQ_VQM_BLOCK; y++) {
#pragma GCC unroll 1 /* so that the compiler makes vectors of this loop */
            for (int x = 0; x < VQ_VQM_BLOCK; x++) {
                const ptrdiff_t at = y * stride + left + x;
                const float h = band_pass(down + at, 1), v = band_pass(across + at, stride);
                const float hh = h * h, vv = v * v, square = hh + vv, r = sqrtf(square);
                const float directed = square >= directions.least_square ? r : 0;
                const int on_axis = (hh < directions.tangent_square * vv) | (vv < directions.tangent_square * hh);
                columns[VQ_VQM_R][x] += r;
                columns[VQ_VQM_R_SQUARED][x] += square;
                columns[VQ_VQM_HV][x] += on_axis ? directed : 0;
                columns[VQ_VQM_DIAGONAL][x] += on_axis ? 0 : directed;
            }
        }
        for (int i = 0; i < VQ_VQM_SUMS; i++) {
            const float *c = columns[i];
            sums[i] += ((c[0] + c[4]) + (c[1] + c[5])) + ((c[2] + c[6]) + (c[3] + c[7]));
        }
    }
}

static void add_levels(const int16_t *restrict luma, const int16_t *restrict before, ptrdiff_t stride, int width,
                       uint32_t *restrict sums)
{
    for (int left = 0; left < width; left += VQ_VQM_SMALL_BLOCK, sums += VQ_VQM_SUMS) {
        for (int y = 0; y < VQ_VQM_SMALL_BLOCK; y++) {
            for (int x = left; x < left + VQ_VQM_SMALL_BLOCK; x++) {
                const int level = luma[y * stride + x], change = abs(level - before[y * stride + x]);
                sums[VQ_VQM_Y] += level;
                sums[VQ_VQM_Y_SQUARED] += level * level;
                sums[VQ_VQM_ATI] += change;
                sums[VQ_VQM_ATI_SQUARED] += change * change;
            }
        }
    }
}

const struct vq_vqm *vq_vqm_slots(int avx2)
{
    static const struct vq_vqm plain = {sum_across, slide_down, add_gradients, add_levels};
#ifdef VQ_BUILD_AVX2
    if (avx2)
        return &vq_vqm_avx2;
#endif
    (void)avx2;
    return &plain;
}

void vq_vqm_rescale(const void *row, int depth, int width, int16_t *restrict out)
{
    if (depth == 8) {
        const uint8_t *bytes = row;
        for (int x = 0; x < width; x++)
            out[x] = (int16_t)(bytes[x] << (VQ_VQM_DEPTH - 8));
        return;
    }
    /* The limit also catches a word with more bits than its format has. */
    const uint16_t *words = row;
    const uint32_t peak = (1 << VQ_VQM_DEPTH) - 1, half = 1u << (depth - 1);
    for (int x = 0; x < width; x++) {
        const uint32_t rounded = (((uint32_t)words[x] << VQ_VQM_DEPTH) + half) >> depth;
        out[x] = (int16_t)(rounded < peak ? rounded : peak);
    }
}

void vq_vqm_add_differences(const void *a, const void *b, int depth, int width, int weight, int32_t *restrict sums)
{
    if (depth == 8) {
        for (int x = 0; x < width; x++)
            sums[x] += (int16_t)(weight * (((const uint8_t *)a)[x] - ((const uint8_t *)b)[x]));
    } else {
        for (int x = 0; x < width; x++)
            sums[x] += weight * (((const uint16_t *)a)[x] - ((const uint16_t *)b)[x]);
    }
}
