#include "sketch.h"

static void project_block(const uint8_t *block, ptrdiff_t stride, const int8_t *weights,
                          struct vq_block_projection *out)
{
    struct vq_block_projection result = {0};
    for (int y = 0; y < VQ_SKETCH_BLOCK; y++)
        for (int x = 0; x < VQ_SKETCH_BLOCK; x++) {
            int pixel = block[y * stride + x];
            result.buckets[(x + VQ_BUCKET_STEP * y) % VQ_BUCKETS] += (pixel - 128) * weights[y * VQ_SKETCH_ROW + x];
            result.sum += pixel;
            result.squares += pixel * pixel;
        }
    *out = result;
}

void vq_mix_buckets_c(const struct vq_block_projection *blocks, int count, int16_t *out, ptrdiff_t step)
{
    for (; count; count--, blocks++, out++) {
        const int16_t *x = blocks->buckets;
        const int a = x[0] + x[1], b = x[0] - x[1], c = x[2] + x[3], d = x[2] - x[3];
        const int e = x[4] + x[5], f = x[4] - x[5], g = x[6] + x[7], h = x[6] - x[7];
        const int low[4] = {a + c, b + d, a - c, b - d}, high[4] = {e + g, f + h, e - g, f - h};
        for (int row = 0; row < 4; row++) {
            out[row * step] = low[row] + high[row];
            out[(row + 4) * step] = low[row] - high[row];
        }
    }
}

static void sum_segments(const uint8_t *plane, ptrdiff_t stride, const uint16_t *corners, ptrdiff_t step,
                         const uint8_t *masks, uint16_t sums[VQ_SEGMENT])
{
    uint16_t lanes[VQ_SEGMENT] = {0};
    for (int i = 0; i < VQ_SEGMENTS; i++) {
        const uint8_t *segment = plane + corners[2 * step * i] * stride + corners[2 * step * i + 1];
        for (int x = 0; x < VQ_SEGMENT; x++)
            lanes[x] += segment[x] ^ masks[i * VQ_SEGMENT + x];
    }
    for (int x = 0; x < VQ_SEGMENT; x++)
        sums[x] = lanes[x];
}

void vq_sketch_fill_c(struct vq_sketch *slots)
{
    slots->project_block = project_block;
    slots->mix_buckets = vq_mix_buckets_c;
    slots->sum_segments = sum_segments;
    slots->wrap = vq_wrap;
    slots->circular_distance = vq_circular_distance;
}
