#include "sketch.h"

#include "lanes_neon.h"

static const uint8_t INSIDE_BLOCK[VQ_SKETCH_ROW] = {255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255};

static void project_block(const uint8_t *block, ptrdiff_t stride, const int8_t *weights,
                          struct vq_block_projection *out)
{
    enum { AREA = VQ_SKETCH_BLOCK * VQ_SKETCH_BLOCK };
    const uint8x16_t inside = vld1q_u8(INSIDE_BLOCK);
    int16x8_t buckets = vdupq_n_s16(0), sum = buckets, left = buckets, right = buckets;
    uint32x4_t squares = vdupq_n_u32(0);
    /* From the last row up, so that turning the buckets once a row gives each row its own turn. */
#pragma GCC unroll 13
    for (int y = VQ_SKETCH_BLOCK - 1; y >= 0; y--) {
        const uint8x16_t pixels = vld1q_u8(block + y * stride);
        const int8x16_t centred = vreinterpretq_s8_u8(vandq_u8(veorq_u8(pixels, vdupq_n_u8(128)), inside));
        const int8x16_t signs = vld1q_s8(weights + y * VQ_SKETCH_ROW);
        const int8x8_t low = vget_low_s8(centred);
        buckets = vextq_s16(buckets, buckets, VQ_BUCKETS - VQ_BUCKET_STEP);
        buckets = add_high_products(vmlal_s8(buckets, low, vget_low_s8(signs)), centred, signs);
        sum = vpadalq_s8(sum, centred);
        /* Three squares fit 16 unsigned bits. */
        if (y % 3 == 2 || y == VQ_SKETCH_BLOCK - 1) {
            left = vmull_s8(low, low);
            right = vmull_s8(vget_high_s8(centred), vget_high_s8(centred));
        } else {
            left = vmlal_s8(left, low, low);
            right = add_high_products(right, centred, centred);
        }
        if (y % 3 == 0)
            squares = vpadalq_u16(vpadalq_u16(squares, vreinterpretq_u16_s16(left)), vreinterpretq_u16_s16(right));
    }
    vst1q_s16(out->buckets, buckets);
    const uint32_t centred_sum = total(vreinterpretq_u32_s32(vpaddlq_s16(sum)));
    out->sum = centred_sum + 128 * AREA;
    out->squares = total(squares) + 256 * centred_sum + 128 * 128 * AREA;
}

/* Eight blocks at a time. Each of three rounds parts the even lanes from the odd, and takes sums and differences. */
static void mix_buckets(const struct vq_block_projection *blocks, int count, int16_t *out, ptrdiff_t step)
{
    for (; count >= 8; count -= 8, blocks += 8, out += 8) {
        int16x8_t rows[VQ_BUCKETS], next[VQ_BUCKETS];
        for (int row = 0; row < VQ_BUCKETS; row++)
            rows[row] = vld1q_s16(blocks[row].buckets);
#pragma GCC unroll 3
        for (int round = 0; round < 3; round++) {
            for (int pair = 0; pair < VQ_BUCKETS / 2; pair++) {
                const int16x8x2_t parted = vuzpq_s16(rows[2 * pair], rows[2 * pair + 1]);
                next[pair] = vaddq_s16(parted.val[0], parted.val[1]);
                next[pair + VQ_BUCKETS / 2] = vsubq_s16(parted.val[0], parted.val[1]);
            }
            for (int row = 0; row < VQ_BUCKETS; row++)
                rows[row] = next[row];
        }
        for (int row = 0; row < VQ_BUCKETS; row++)
            vst1q_s16(out + row * step, rows[row]);
    }
    vq_mix_buckets_c(blocks, count, out, step);
}

static void sum_segments(const uint8_t *plane, ptrdiff_t stride, const uint16_t *corners, ptrdiff_t step,
                         const uint8_t *masks, uint16_t sums[VQ_SEGMENT])
{
    uint16x8_t lanes[VQ_SEGMENT / 8] = {vdupq_n_u16(0), vdupq_n_u16(0), vdupq_n_u16(0), vdupq_n_u16(0)};
#pragma GCC unroll 8
    for (int i = 0; i < VQ_SEGMENTS; i += 2) {
        const uint8x16x4_t signs = take_four(&masks);
#pragma GCC unroll 2
        for (int each = 0; each < 2; each++, corners += 2 * step) {
            const uint8_t *segment = stepped(plane + corners[0] * stride, corners[1]);
            for (int half = 0; half < 2; half++) {
                const uint8x16_t terms = veorq_u8(vld1q_u8(segment + 16 * half), signs.val[2 * each + half]);
                lanes[2 * half] = vaddw_u8(lanes[2 * half], vget_low_u8(terms));
                lanes[2 * half + 1] = vaddw_u8(lanes[2 * half + 1], vget_high_u8(terms));
            }
        }
    }
    for (int part = 0; part < VQ_SEGMENT / 8; part++)
        vst1q_u16(sums + 8 * part, lanes[part]);
}

static void wrap(const int16_t *values, int count, int16_t factor, uint8_t *out)
{
    int i = 0;
    for (; i + 16 <= count; i += 16) {
        int8x8_t left = vmovn_s16(vqrdmulhq_n_s16(vld1q_s16(values + i), factor));
        int8x8_t right = vmovn_s16(vqrdmulhq_n_s16(vld1q_s16(values + i + 8), factor));
        vst1q_u8(out + i, vreinterpretq_u8_s8(vcombine_s8(left, right)));
    }
    vq_wrap(values + i, count - i, factor, out + i);
}

static uint32_t circular_distance(const uint8_t *a, const uint8_t *b, int length, int cap)
{
    const uint8x16_t caps = vdupq_n_u8(cap);
    /* A lane takes at most 256 a step, and there are at most VQ_MAX_DISTANCE_LENGTH / 16 steps. */
    uint16x8_t sum = vdupq_n_u16(0);
    int i = 0;
#pragma GCC unroll 2
    for (; i + 16 <= length; i += 16) {
        int8x16_t forward = vreinterpretq_s8_u8(vsubq_u8(vld1q_u8(a + i), vld1q_u8(b + i)));
        sum = vpadalq_u8(sum, vminq_u8(vreinterpretq_u8_s8(vabsq_s8(forward)), caps));
    }
    if (i + 8 <= length) {
        int8x8_t forward = vreinterpret_s8_u8(vsub_u8(vld1_u8(a + i), vld1_u8(b + i)));
        sum = vaddw_u8(sum, vmin_u8(vreinterpret_u8_s8(vabs_s8(forward)), vget_low_u8(caps)));
        i += 8;
    }
    return total(vpaddlq_u16(sum)) + vq_circular_distance(a + i, b + i, length - i, cap);
}

void vq_sketch_fill_neon(struct vq_sketch *slots)
{
    slots->project_block = project_block;
    slots->mix_buckets = mix_buckets;
    slots->sum_segments = sum_segments;
    slots->wrap = wrap;
    slots->circular_distance = circular_distance;
}
