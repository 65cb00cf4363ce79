#include <stdlib.h>

#include "markers.h"

static inline int clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

void vq_project_c(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size,
                  int count, int32_t *amplitudes)
{
    for (int block = 0; block < count; block++, pixels += size, mask += size) {
        int sum = 0;
        for (int y = 0; y < size; y++)
            for (int x = 0; x < size; x++)
                sum += pixels[y * stride + x] ^ mask[y * mask_stride + x];
        amplitudes[block] = sum - vq_mask_bias(size);
    }
}

int vq_tally_c(const int32_t *amplitudes, const uint8_t *bits, int count, uint32_t scale, uint32_t offset,
               int16_t *scores, int16_t *errors)
{
    int total = 0;

    for (int i = 0; i < count; i++) {
        const int phase = (((uint32_t)amplitudes[i] * scale + offset) >> 24) ^ (bits[i] << 7);
        const int from_point = (int8_t)(phase - 64);
        const int distance = from_point < 0 ? ~from_point : from_point;
        const int score = 127 - 2 * distance;
        scores[i] += score;
        errors[i] += phase >> 7;
        total += score;
    }
    return total;
}

int vq_roughness_c(const uint8_t *before, const uint8_t *middle, const uint8_t *after, int count)
{
    int total = 0;

    for (int x = 0; x < count; x++)
        total += abs(before[x] - 2 * middle[x] + after[x]);
    return total;
}

static void steps(const uint8_t *line, int groups, int32_t sums[8])
{
    for (int x = 0; x < 8 * groups; x++)
        sums[x % 8] += abs(line[x + 1] - line[x]);
}

static void nudge(uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size, int count,
                  const int32_t *changes, const int16_t *dither)
{
    const int shift = 2 * __builtin_ctz(size);

    for (int block = 0; block < count; block++, pixels += size, mask += size) {
        const int change = changes[block];
        for (int y = 0; change && y < size; y++) {
            for (int x = 0; x < size; x++) {
                const int old = pixels[y * stride + x];
                const int step = (change + dither[y * size + x]) >> shift;
                const int low = old < VQ_LOWEST_CODE ? old : VQ_LOWEST_CODE;
                const int high = old > VQ_HIGHEST_CODE ? old : VQ_HIGHEST_CODE;
                pixels[y * stride + x] = clamp(mask[y * mask_stride + x] ? old - step : old + step, low, high);
            }
        }
    }
}

void vq_follow_c(uint16_t *samples, const uint8_t *before, const uint8_t *after, int count, int extra_bits)
{
    const int step = 1 << extra_bits;

    for (int i = 0; i < count; i++) {
        if (before[i] != after[i]) {
            const int moved = samples[i] + (after[i] - before[i]) * step;
            const int rounding = clamp(moved, after[i] * step - step / 2, after[i] * step + step / 2 - 1);
            samples[i] = clamp(rounding, VQ_LOWEST_CODE * step, (VQ_HIGHEST_CODE + 1) * step - 1);
        }
    }
}

void vq_markers_fill_c(struct vq_markers *slots)
{
    slots->project = vq_project_c;
    slots->tally = vq_tally_c;
    slots->roughness = vq_roughness_c;
    slots->steps = steps;
    slots->nudge = nudge;
    slots->follow = vq_follow_c;
}
