#include "filtering.h"
#include "lanes_neon.h"

/* The sums of a stretch take half of the registers. */
#ifdef __aarch64__
enum { VECTORS = 8 };
#else
enum { VECTORS = 4 };
#endif
enum { STRETCH = 16 * VECTORS };
enum step { SET, ADD, SUBTRACT };

static inline uint16x8_t weighed(enum step step, uint16x8_t sums, uint8x8_t pixels, uint8x8_t weight)
{
    return step == SET ? vmull_u8(pixels, weight) : step == ADD ? vmlal_u8(sums, pixels, weight)
                                                                : vmlsl_u8(sums, pixels, weight);
}

static inline __attribute__((always_inline)) void
weigh_row(enum step step, uint16x8_t sums[2 * VECTORS], const uint8_t *row, const uint8_t *size)
{
    const uint8x16_t weight = vld1q_dup_u8(size);
#pragma GCC unroll 8
    for (int part = 0; part < 2 * VECTORS; part += 2) {
        const uint8x16_t pixels = take(&row);
        sums[part] = weighed(step, sums[part], vget_low_u8(pixels), vget_low_u8(weight));
        sums[part + 1] = weighed(step, sums[part + 1], vget_high_u8(pixels), vget_high_u8(weight));
    }
}

/* To pixels less 128, and back. NEON multiplies signed bytes only by signed ones. */
static inline uint8x16_t centred(uint8x16_t pixels)
{
    return veorq_u8(pixels, vdupq_n_u8(128));
}

static inline uint8x16_t filtered(int16x8_t left, int16x8_t right)
{
    const int8x16_t levels = vcombine_s8(vqrshrn_n_s16(left, VQ_FILTER_BITS), vqrshrn_n_s16(right, VQ_FILTER_BITS));
    return centred(vreinterpretq_u8_s8(levels));
}

static inline int16x8_t from_middle(uint16x8_t sums)
{
    return vreinterpretq_s16_u16(vsubq_u16(sums, vdupq_n_u16(VQ_FILTER_MIDDLE)));
}

static void down(const uint8_t *const *rows, const int8_t *weights, int taps, uint8_t *out, int width)
{
    uint8_t sizes[VQ_MAX_TAPS];
    int positive = 0;

    if (width < STRETCH) {
        vq_filter_down_c(rows, weights, taps, out, width);
        return;
    }
    for (; positive < taps && weights[positive] > 0; positive++)
        sizes[positive] = weights[positive];
    for (int tap = positive; tap < taps && weights[tap] < 0; tap++)
        sizes[tap] = -weights[tap];
    for (int next = 0; next < width; next += STRETCH) {
        const int x = next < width - STRETCH ? next : width - STRETCH;
        uint16x8_t sums[2 * VECTORS] = {0};
        weigh_row(SET, sums, rows[0] + x, sizes);
        for (long tap = 1; tap < positive; tap++)
            weigh_row(ADD, sums, rows[tap] + x, sizes + tap);
        for (long tap = positive; tap < taps; tap++)
            weigh_row(SUBTRACT, sums, rows[tap] + x, sizes + tap);
#pragma GCC unroll 8
        for (int part = 0; part < 2 * VECTORS; part += 2)
            vst1q_u8(out + x + 8 * part, filtered(from_middle(sums[part]), from_middle(sums[part + 1])));
    }
}

#ifdef __aarch64__
static inline uint8x16_t pick_16(uint8x16_t bytes, uint8x16_t picks)
{
    return vqtbl1q_u8(bytes, picks);
}

static inline uint8x16_t pick_32(uint8x16_t first, uint8x16_t second, uint8x16_t picks)
{
    return vqtbl2q_u8((uint8x16x2_t){{first, second}}, picks);
}

static inline uint8x16_t pick_64(const uint8_t *row, uint8x16_t picks)
{
    return vqtbl4q_u8(vld1q_u8_x4(row), picks);
}

static inline int16x8_t add_pairs(int16x8_t low, int16x8_t high)
{
    return vpaddq_s16(low, high);
}
#else
static inline uint8x16_t pick_16(uint8x16_t bytes, uint8x16_t picks)
{
    const union {
        uint8x16_t whole;
        uint8x8x2_t halves;
    } table = {bytes};
    return vcombine_u8(vtbl2_u8(table.halves, vget_low_u8(picks)), vtbl2_u8(table.halves, vget_high_u8(picks)));
}

static inline uint8x16_t pick_32(uint8x16_t first, uint8x16_t second, uint8x16_t picks)
{
    const union {
        uint8x16x2_t whole;
        uint8x8x4_t halves;
    } table = {{{first, second}}};
    return vcombine_u8(vtbl4_u8(table.halves, vget_low_u8(picks)), vtbl4_u8(table.halves, vget_high_u8(picks)));
}

static inline uint8x16_t pick_64(const uint8_t *row, uint8x16_t picks)
{
    return vorrq_u8(pick_32(vld1q_u8(row), vld1q_u8(row + 16), picks),
                    pick_32(vld1q_u8(row + 32), vld1q_u8(row + 48), veorq_u8(picks, vdupq_n_u8(32))));
}

static inline int16x8_t add_pairs(int16x8_t low, int16x8_t high)
{
    return vcombine_s16(vpadd_s16(vget_low_s16(low), vget_high_s16(low)),
                        vpadd_s16(vget_low_s16(high), vget_high_s16(high)));
}
#endif

/* The sums of a group's centred pixels.
 * A `window` of 16 or 32 bytes holds all its pixels; one of 64 moves along with the taps. */
static inline __attribute__((always_inline)) int16x8_t
group_across(const uint8_t *row, uint8x16_t picks, const uint8_t **weights, int pairs, int window)
{
    const uint8x16_t first = centred(vld1q_u8(row)), second = centred(vld1q_u8(row + 16));
    int16x8_t low = vdupq_n_s16(0), high = low;
#pragma GCC unroll 7
    for (int pair = 0; pair < pairs; pair++) {
        const uint8x16_t moved = vaddq_u8(picks, vdupq_n_u8(pair));
        const int8x16_t pixels = vreinterpretq_s8_u8(window == 16   ? pick_16(first, moved)
                                                     : window == 32 ? pick_32(first, second, moved)
                                                                    : centred(pick_64(row + pair, picks)));
        const int8x16_t factors = vreinterpretq_s8_u8(take(weights));
        const int8x8_t left = vget_low_s8(pixels), right = vget_high_s8(pixels);
        low = pair ? vmlal_s8(low, left, vget_low_s8(factors)) : vmull_s8(left, vget_low_s8(factors));
        high = pair ? vmlal_s8(high, right, vget_high_s8(factors)) : vmull_s8(right, vget_high_s8(factors));
    }
    return add_pairs(low, high);
}

static inline __attribute__((always_inline)) void
runs_across(const uint8_t *row, struct vq_across filter, int pairs, int window, uint8_t *out)
{
    const uint8_t *weights = (const uint8_t *)filter.weights;
    for (const uint8_t *end = out + filter.count; out < end; out += 16, filter.starts += 2) {
        const int16x8_t left = group_across(row + filter.starts[0], take(&filter.picks), &weights, pairs, window);
        const int16x8_t right = group_across(row + filter.starts[1], take(&filter.picks), &weights, pairs, window);
        vst1q_u8(out, filtered(left, right));
    }
}

/* Constants unroll the pairs of an interpolation, of every picture up to 720p, and of 2160p. */
static void across(const uint8_t *row, const struct vq_across *filter, uint8_t *out)
{
    const int pairs = filter->pairs, reach = filter->span + pairs - 1;

    if (pairs == 3 && reach <= 16)
        runs_across(row, *filter, 3, 16, out);
    else if (pairs == 3 && reach <= 32)
        runs_across(row, *filter, 3, 32, out);
    else if (pairs == 4 && reach <= 32)
        runs_across(row, *filter, 4, 32, out);
    else if (filter->span > 64)
        vq_filter_across_c(row, filter, out);
    else if (pairs == 5)
        runs_across(row, *filter, 5, 64, out);
    else if (pairs == 7)
        runs_across(row, *filter, 7, 64, out);
    else
        runs_across(row, *filter, pairs, 64, out);
}

void vq_filtering_fill_neon(struct vq_filtering *slots)
{
    slots->down = down;
    slots->across = across;
}
