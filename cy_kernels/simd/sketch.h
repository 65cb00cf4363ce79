/* The sketch's projections and distances. A corner is a row and a column. Strides may be negative. */
#ifndef VQ_SKETCH_H
#define VQ_SKETCH_H

#include <stddef.h>
#include <stdint.h>

/* Each row of a block is read, and has weights, VQ_SKETCH_ROW wide; what lies past the block does not count. */
enum { VQ_SKETCH_BLOCK = 13, VQ_SKETCH_ROW = 16, VQ_SKETCH_WEIGHTS = VQ_SKETCH_BLOCK * VQ_SKETCH_ROW };
/* The pixel at (row, column) belongs to the bucket (column + VQ_BUCKET_STEP * row) % VQ_BUCKETS. */
enum { VQ_BUCKETS = 8, VQ_BUCKET_STEP = 3 };
enum { VQ_SEGMENT = 32, VQ_SEGMENTS = 64 };
enum { VQ_MAX_DISTANCE_LENGTH = 2048 };

struct vq_block_projection {
    int16_t buckets[VQ_BUCKETS];
    uint32_t sum, squares;
};

struct vq_sketch {
    /* Weights of -1, 0 or 1 multiply the pixels less 128. */
    void (*project_block)(const uint8_t *block, ptrdiff_t stride, const int8_t *weights,
                          struct vq_block_projection *out);
    /* The Hadamard transform of each block's buckets. Its rows go `step` apart, with the blocks side by side. */
    void (*mix_buckets)(const struct vq_block_projection *blocks, int count, int16_t *out, ptrdiff_t step);
    /* Adds up VQ_SEGMENTS segments lane by lane, each XORed with its mask. Their corners lie `step` corners apart. */
    void (*sum_segments)(const uint8_t *plane, ptrdiff_t stride, const uint16_t *corners, ptrdiff_t step,
                         const uint8_t *masks, uint16_t sums[VQ_SEGMENT]);
    /* Multiplies by `factor` / 32768, which is positive; rounds half up; and keeps the result modulo 256. */
    void (*wrap)(const int16_t *values, int count, int16_t factor, uint8_t *out);
    /* The sum of distances on a circle of 256, each at most `cap`, which is at most 128. */
    uint32_t (*circular_distance)(const uint8_t *a, const uint8_t *b, int length, int cap);
};

static inline void vq_wrap(const int16_t *values, int count, int16_t factor, uint8_t *out)
{
    for (int i = 0; i < count; i++)
        out[i] = (uint8_t)((uint32_t)(values[i] * factor + 16384) >> 15);
}

static inline uint32_t vq_circular_distance(const uint8_t *a, const uint8_t *b, int length, int cap)
{
    uint32_t sum = 0;
    for (int i = 0; i < length; i++) {
        int forward = (a[i] - b[i]) & 255, distance = forward < 128 ? forward : 256 - forward;
        sum += distance < cap ? distance : cap;
    }
    return sum;
}

void vq_mix_buckets_c(const struct vq_block_projection *blocks, int count, int16_t *out, ptrdiff_t step);

void vq_sketch_fill_c(struct vq_sketch *slots);
void vq_sketch_fill_avx2(struct vq_sketch *slots);
void vq_sketch_fill_neon(struct vq_sketch *slots);

#endif
