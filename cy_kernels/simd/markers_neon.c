#include <arm_neon.h>

#include "markers.h"

/* The sums of pixel XOR mask down `lines` lines, for each group of 8 of 32 columns. One load takes the even
 * and the odd columns, whose two chains keep an in-order core busy. */
static inline uint32x4_t column_sums(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask,
                                     ptrdiff_t mask_stride, int lines)
{
    uint16x8_t even = vdupq_n_u16(0), odd = vdupq_n_u16(0);
#pragma GCC unroll 8
    for (int y = 0; y < lines; y++, pixels += stride, mask += mask_stride) {
        const uint8x16x2_t line = vld2q_u8(pixels), signs = vld2q_u8(mask);
        even = vpadalq_u8(even, veorq_u8(line.val[0], signs.val[0]));
        odd = vpadalq_u8(odd, veorq_u8(line.val[1], signs.val[1]));
    }
    return vpaddlq_u16(vaddq_u16(even, odd));
}

/* The same for eight blocks of 8x8. Each of the four vectors of a load holds two pixels of every block. */
static inline int16x8_t small_block_sums(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask,
                                         ptrdiff_t mask_stride)
{
    uint16x8_t sums[4];
#pragma GCC unroll 8
    for (int y = 0; y < 8; y++, pixels += stride, mask += mask_stride) {
        const uint8x16x4_t line = vld4q_u8(pixels), signs = vld4q_u8(mask);
        for (int n = 0; n < 4; n++) {
            const uint8x16_t flipped = veorq_u8(line.val[n], signs.val[n]);
            sums[n] = y ? vpadalq_u8(sums[n], flipped) : vpaddlq_u8(flipped);
        }
    }
    return vreinterpretq_s16_u16(vaddq_u16(vaddq_u16(sums[0], sums[1]), vaddq_u16(sums[2], sums[3])));
}

/* The sums of the lower and of the upper half. */
static inline int32x2_t halves(uint32x4_t sums)
{
    return vreinterpret_s32_u32(vpadd_u32(vget_low_u32(sums), vget_high_u32(sums)));
}

static inline int total_of(uint32x4_t sums)
{
    const int32x2_t two = halves(sums);
    return vget_lane_s32(vpadd_s32(two, two), 0);
}

static void project(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size,
                    int count, int32_t *amplitudes)
{
    const int32x4_t bias = vdupq_n_s32(vq_mask_bias(size));
    int block = 0;

    if (size == 8) {
        for (; block + 8 <= count; block += 8) {
            const int16x8_t sums = small_block_sums(pixels + 8 * block, stride, mask + 8 * block, mask_stride);
            vst1q_s32(amplitudes + block, vsubl_s16(vget_low_s16(sums), vmovn_s32(bias)));
            vst1q_s32(amplitudes + block + 4, vsubl_s16(vget_high_s16(sums), vmovn_s32(bias)));
        }
        for (; block + 4 <= count; block += 4) {
            const uint32x4_t sums = column_sums(pixels + 8 * block, stride, mask + 8 * block, mask_stride, 8);
            vst1q_s32(amplitudes + block, vsubq_s32(vreinterpretq_s32_u32(sums), bias));
        }
    } else if (size == 16) {
        for (; block + 2 <= count; block += 2) {
            const uint32x4_t sums = column_sums(pixels + 16 * block, stride, mask + 16 * block, mask_stride, 16);
            vst1_s32(amplitudes + block, vsub_s32(halves(sums), vget_low_s32(bias)));
        }
    } else {
        for (; block < count; block++) {
            uint32x4_t sums = vdupq_n_u32(0);
            for (int x = block * size; x < (block + 1) * size; x += 32)
                for (int y = 0; y < size; y += 32)
                    sums = vaddq_u32(sums, column_sums(pixels + y * stride + x, stride, mask + y * mask_stride + x,
                                                       mask_stride, 32));
            amplitudes[block] = total_of(sums) - vq_mask_bias(size);
        }
    }
    if (block < count)
        vq_project_c(pixels + block * size, stride, mask + block * size, mask_stride, size, count - block,
                     amplitudes + block);
}

static inline uint16x4_t phases(const int32_t *amplitudes, uint32_t scale, uint32_t offset)
{
    return vaddhn_u32(vmulq_n_u32(vreinterpretq_u32_s32(vld1q_s32(amplitudes)), scale), vdupq_n_u32(offset));
}

static int tally(const int32_t *amplitudes, const uint8_t *bits, int count, uint32_t scale, uint32_t offset,
                 int16_t *scores, int16_t *errors)
{
    int32x4_t sums = vdupq_n_s32(0);
    int i = 0;

    for (; i + 8 <= count; i += 8) {
        const uint16x8_t fine =
            vcombine_u16(phases(amplitudes + i, scale, offset), phases(amplitudes + i + 4, scale, offset));
        const int8x8_t phase = vreinterpret_s8_u8(veor_u8(vshrn_n_u16(fine, 8), vshl_n_u8(vld1_u8(bits + i), 7)));
        const int8x8_t from_point = vsub_s8(phase, vdup_n_s8(64));
        const int8x8_t distance = veor_s8(from_point, vshr_n_s8(from_point, 7));
        const int16x8_t score = vmlsl_s8(vdupq_n_s16(127), distance, vdup_n_s8(2));
        vst1q_s16(scores + i, vaddq_s16(vld1q_s16(scores + i), score));
        vst1q_s16(errors + i, vsubw_s8(vld1q_s16(errors + i), vshr_n_s8(phase, 7)));
        sums = vpadalq_s16(sums, score);
    }
    return total_of(vreinterpretq_u32_s32(sums)) +
           vq_tally_c(amplitudes + i, bits + i, count - i, scale, offset, scores + i, errors + i);
}

static int roughness(const uint8_t *before, const uint8_t *middle, const uint8_t *after, int count)
{
    uint32x4_t sums = vdupq_n_u32(0);
    int x = 0;

    for (; x + 8 <= count; x += 8) {
        const uint16x8_t sides = vaddl_u8(vld1_u8(before + x), vld1_u8(after + x));
        sums = vpadalq_u16(sums, vabdq_u16(sides, vshll_n_u8(vld1_u8(middle + x), 1)));
    }
    return total_of(sums) + vq_roughness_c(before + x, middle + x, after + x, count - x);
}

static void steps(const uint8_t *line, int groups, int32_t sums[8])
{
    int32x4_t low = vld1q_s32(sums), high = vld1q_s32(sums + 4);

    for (int group = 0; group < groups; group++, line += 8) {
        const int16x8_t step = vreinterpretq_s16_u16(vabdl_u8(vld1_u8(line), vld1_u8(line + 1)));
        low = vaddw_s16(low, vget_low_s16(step));
        high = vaddw_s16(high, vget_high_s16(step));
    }
    vst1q_s32(sums, low);
    vst1q_s32(sums + 4, high);
}

static void nudge(uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size, int count,
                  const int32_t *changes, const int16_t *dither)
{
    const int16x8_t shift = vdupq_n_s16(-2 * __builtin_ctz(size));

    for (int block = 0; block < count; block++, pixels += size, mask += size) {
        if (!changes[block])
            continue;
        const int16x8_t change = vdupq_n_s16(changes[block]);
        for (int y = 0; y < size; y++) {
            for (int x = 0; x < size; x += 8) {
                const uint8x8_t old = vld1_u8(pixels + y * stride + x);
                const int16x8_t step = vshlq_s16(vaddq_s16(change, vld1q_s16(dither + y * size + x)), shift);
                const int16x8_t negative = vmovl_s8(vreinterpret_s8_u8(vld1_u8(mask + y * mask_stride + x)));
                const int16x8_t signed_step = vsubq_s16(veorq_s16(step, negative), negative);
                const uint8x8_t moved = vqmovun_s16(vaddq_s16(vreinterpretq_s16_u16(vmovl_u8(old)), signed_step));
                const uint8x8_t low = vmin_u8(old, vdup_n_u8(VQ_LOWEST_CODE));
                const uint8x8_t high = vmax_u8(old, vdup_n_u8(VQ_HIGHEST_CODE));
                vst1_u8(pixels + y * stride + x, vmin_u8(vmax_u8(moved, low), high));
            }
        }
    }
}

static void follow(uint16_t *samples, const uint8_t *before, const uint8_t *after, int count, int extra_bits)
{
    const int step = 1 << extra_bits;
    const int16x8_t shift = vdupq_n_s16(extra_bits);
    int i = 0;

    for (; i + 8 <= count; i += 8) {
        const uint16x8_t from = vshlq_u16(vmovl_u8(vld1_u8(before + i)), shift);
        const uint16x8_t to = vshlq_u16(vmovl_u8(vld1_u8(after + i)), shift);
        const uint16x8_t old = vld1q_u16(samples + i);
        uint16x8_t moved = vqsubq_u16(vqaddq_u16(old, vqsubq_u16(to, from)), vqsubq_u16(from, to));
        moved = vmaxq_u16(moved, vqsubq_u16(to, vdupq_n_u16(step / 2)));
        moved = vminq_u16(moved, vaddq_u16(to, vdupq_n_u16(step / 2 - 1)));
        moved = vmaxq_u16(moved, vdupq_n_u16(VQ_LOWEST_CODE * step));
        moved = vminq_u16(moved, vdupq_n_u16((VQ_HIGHEST_CODE + 1) * step - 1));
        vst1q_u16(samples + i, vbslq_u16(vceqq_u16(from, to), old, moved));
    }
    vq_follow_c(samples + i, before + i, after + i, count - i, extra_bits);
}

void vq_markers_fill_neon(struct vq_markers *slots)
{
    slots->project = project;
    slots->tally = tally;
    slots->roughness = roughness;
    slots->steps = steps;
    slots->nudge = nudge;
    slots->follow = follow;
}
