#include "filtering.h"

static uint8_t filtered(int sum)
{
    sum = (sum + (1 << (VQ_FILTER_BITS - 1))) >> VQ_FILTER_BITS;
    return sum < 0 ? 0 : sum > 255 ? 255 : sum;
}

void vq_filter_down_c(const uint8_t *const *rows, const int8_t *weights, int taps, int flip, uint8_t *out, int width)
{
    for (int x = 0; x < width; x++) {
        int sum = 0;
        for (int tap = 0; tap < taps; tap++)
            sum += weights[tap] * rows[tap][x];
        out[x] = filtered(sum) ^ flip;
    }
}

static inline void row_across(const uint8_t *row, const struct vq_across *filter, int flip, uint8_t *out)
{
    const struct vq_across own = *filter;
    for (int x = 0; x < own.count; x++) {
        const int group = x / VQ_FILTER_GROUP;
        const uint8_t *near = row + own.starts[group] + own.picks[2 * x];
        const uint8_t *far = row + own.starts[group] + own.picks[2 * x + 1];
        const int8_t *weights = own.weights + 2 * (group * own.pairs * VQ_FILTER_GROUP + x % VQ_FILTER_GROUP);
        int sum = 0;
        for (int pair = 0; pair < own.pairs; pair++, weights += 2 * VQ_FILTER_GROUP)
            sum += weights[0] * (near[pair] ^ flip) + weights[1] * (far[pair] ^ flip);
        out[x] = filtered(sum);
    }
}

void vq_filter_across_c(const struct vq_strip *strip, const struct vq_across *filter, int flip)
{
    for (int y = 0; y < strip->count; y++)
        row_across(strip->in + y * strip->in_stride, filter, flip, strip->out + y * strip->out_stride);
}

static void across(const struct vq_strip *strip, const struct vq_across *filter)
{
    vq_filter_across_c(strip, filter, 0);
}

void vq_filtering_fill_c(struct vq_filtering *slots)
{
    slots->down = vq_filter_down_c;
    slots->across = across;
    slots->flip = 0;
}
