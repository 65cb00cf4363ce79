#include "filtering.h"
#include "lanes_neon.h"

#define INLINE static inline __attribute__((always_inline))

enum { CENTRED = 128 };

/* Pixels less 128, from their sums less that of a picture at 128. */
INLINE uint8x16_t centred_levels(int16x8_t left, int16x8_t right)
{
    return vreinterpretq_u8_s8(vcombine_s8(vqrshrn_n_s16(left, VQ_FILTER_BITS), vqrshrn_n_s16(right, VQ_FILTER_BITS)));
}

INLINE int16x8_t from_middle(uint16x8_t sums)
{
    return vreinterpretq_s16_u16(vsubq_u16(sums, vdupq_n_u16(VQ_FILTER_MIDDLE)));
}

enum step { SET, ADD, SUBTRACT };

/* The sums of a stretch leave most of the registers for weights. */
#ifdef __aarch64__
enum { VECTORS = 4 };
typedef uint8x16_t weight_lanes;

INLINE weight_lanes spread(int weight)
{
    return vdupq_n_u8(weight);
}

INLINE void weigh_stretch(enum step step, uint16x8_t *sums, const uint8_t **row, weight_lanes weight)
{
    const uint8x16x4_t stretch = take_four(row);
#pragma GCC unroll 4
    for (int part = 0; part < VECTORS; part++, sums += 2) {
        const uint8x16_t pixels = stretch.val[part];
        const uint8x8_t left = vget_low_u8(pixels), size = vget_low_u8(weight);
        sums[0] = step == SET ? vmull_u8(left, size) : step == ADD ? vmlal_u8(sums[0], left, size)
                                                                   : vmlsl_u8(sums[0], left, size);
        sums[1] = step == SET   ? vmull_high_u8(pixels, weight)
                  : step == ADD ? vmlal_high_u8(sums[1], pixels, weight)
                                : vmlsl_high_u8(sums[1], pixels, weight);
        /* Left to itself, GCC loads every row first and runs out of registers. */
        __asm__ volatile("" : "+w"(sums[0]), "+w"(sums[1]));
    }
}
#else
enum { VECTORS = 2 };
typedef uint8x8_t weight_lanes;

INLINE weight_lanes spread(int weight)
{
    return vdup_n_u8(weight);
}

INLINE uint16x8_t weighed(enum step step, uint16x8_t sums, uint8x8_t pixels, uint8x8_t weight)
{
    return step == SET ? vmull_u8(pixels, weight) : step == ADD ? vmlal_u8(sums, pixels, weight)
                                                                : vmlsl_u8(sums, pixels, weight);
}

INLINE void weigh_stretch(enum step step, uint16x8_t *sums, const uint8_t **row, weight_lanes weight)
{
#pragma GCC unroll 2
    for (int part = 0; part < VECTORS; part++, sums += 2) {
        const uint8x16_t pixels = take(row);
        sums[0] = weighed(step, sums[0], vget_low_u8(pixels), weight);
        sums[1] = weighed(step, sums[1], vget_high_u8(pixels), weight);
    }
}
#endif
enum { STRETCH = 16 * VECTORS };

INLINE void row_down(const uint8_t *const *rows, const int8_t *weights, int positive, int negative, int flip,
                     uint8_t *out, int width)
{
    const uint8_t *from[VQ_MAX_TAPS];
    weight_lanes sizes[VQ_MAX_TAPS];
    const int taps = positive + negative;

#pragma GCC unroll 13
    for (int tap = 0; tap < taps; tap++) {
        from[tap] = rows[tap];
        sizes[tap] = spread(tap < positive ? weights[tap] : -weights[tap]);
    }
    for (int count = width / STRETCH, rest = width % STRETCH;; count = 1, rest = 0) {
        do {
            uint16x8_t sums[2 * VECTORS] = {0};
            uint8x16_t levels[VECTORS];
            weigh_stretch(SET, sums, from, sizes[0]);
#pragma GCC unroll 9
            for (int tap = 1; tap < positive; tap++)
                weigh_stretch(ADD, sums, from + tap, sizes[tap]);
#pragma GCC unroll 4
            for (int tap = positive; tap < taps; tap++)
                weigh_stretch(SUBTRACT, sums, from + tap, sizes[tap]);
            for (int part = 0; part < VECTORS; part++)
                levels[part] = centred_levels(from_middle(sums[2 * part]), from_middle(sums[2 * part + 1]));
            for (int part = 0; flip != CENTRED && part < VECTORS; part++)
                levels[part] = veorq_u8(levels[part], vdupq_n_u8(CENTRED));
            for (int part = 0; part < VECTORS; part++)
                put(&out, levels[part]);
        } while (--count);
        if (!rest)
            return;
        /* One more stretch ends with the row. */
        out -= STRETCH - rest;
#pragma GCC unroll 13
        for (int tap = 0; tap < taps; tap++)
            from[tap] -= STRETCH - rest;
    }
}

/* Constants keep the weights and the rows' addresses in registers, for the filters of the usual pictures. */
#define USUAL(adding, subtracting)                                                                                     \
    case VQ_MAX_TAPS * adding + subtracting:                                                                           \
        row_down(rows, weights, adding, subtracting, flip, out, width);                                                \
        break;

static void down(const uint8_t *const *rows, const int8_t *weights, int taps, int flip, uint8_t *out, int width)
{
    int positive = taps;

    if (width < STRETCH) {
        vq_filter_down_c(rows, weights, taps, flip, out, width);
        return;
    }
    while (weights[positive - 1] < 0)
        positive--;
    switch (VQ_MAX_TAPS * positive + taps - positive) {
        USUAL(2, 0) USUAL(2, 2) USUAL(3, 1) USUAL(3, 2) USUAL(4, 1) USUAL(4, 2) USUAL(5, 1) USUAL(5, 2) USUAL(6, 1)
        USUAL(6, 2) USUAL(6, 3) USUAL(6, 4) USUAL(10, 2) USUAL(10, 3)
    default:
        row_down(rows, weights, positive, taps - positive, flip, out, width);
    }
}

/* A pair of taps for a group: the near ones in the low half, and the far ones in the high half. */
INLINE uint8x16_t load_pair(const void *stored)
{
    const uint8x8x2_t taps = vld2_u8(stored);
    return vcombine_u8(taps.val[0], taps.val[1]);
}

/* The compiler loads the `window` once for all the picks from it. */
#ifdef __aarch64__
INLINE uint8x16_t as_loaded(uint8x16_t picks, int window)
{
    (void)window;
    return picks;
}

INLINE uint8x16_t pick(const uint8_t *row, uint8x16_t picks, int window)
{
    return window == 16   ? vqtbl1q_u8(vld1q_u8(row), picks)
           : window == 32 ? vqtbl2q_u8(vld1q_u8_x2(row), picks)
           : window == 48 ? vqtbl3q_u8(vld1q_u8_x3(row), picks)
                          : vqtbl4q_u8(vld1q_u8_x4(row), picks);
}

INLINE void store_high(uint8_t *out, uint8x16_t bytes)
{
    typedef uint64_t __attribute__((aligned(1), may_alias)) anywhere;
    *(anywhere *)out = vgetq_lane_u64(vreinterpretq_u64_u8(bytes), 1);
}
#else
INLINE uint8x16_t as_loaded(uint8x16_t picks, int window)
{
    return dealt(picks, window == 16 ? 2 : 4);
}

INLINE uint8x8_t pick_half(const uint8_t *row, uint8x8_t picks, int window)
{
    return window == 16   ? vtbl2_u8(vld2_u8(row), picks)
           : window == 32 ? vtbl4_u8(vld4_u8(row), picks)
                          : vtbx4_u8(vtbl4_u8(vld4_u8(row), picks), vld4_u8(row + 32), veor_u8(picks, vdup_n_u8(32)));
}

INLINE uint8x16_t pick(const uint8_t *row, uint8x16_t picks, int window)
{
    return vcombine_u8(pick_half(row, vget_low_u8(picks), window), pick_half(row, vget_high_u8(picks), window));
}

INLINE void store_high(uint8_t *out, uint8x16_t bytes)
{
    vst1_u8(out, vget_high_u8(bytes));
}
#endif

/* A group's sums in one row. A `window` of up to 48 bytes holds all its pixels; one of 64 moves along with the taps. */
INLINE int16x8_t group_sums(const uint8_t *row, const uint8x16_t *picks, const int8x16_t *weights, int pairs, int window)
{
    int16x8_t sums = vdupq_n_s16(0);
#pragma GCC unroll 7
    for (int pair = 0; pair < pairs; pair++) {
        const int8x16_t pixels =
            vreinterpretq_s8_u8(window == 64 ? pick(row + pair, picks[0], 64) : pick(row, picks[pair], window));
        const int8x8_t near = vget_low_s8(pixels), weight = vget_low_s8(weights[pair]);
        sums = pair ? vmlal_s8(sums, near, weight) : vmull_s8(near, weight);
        sums = add_high_products(sums, pixels, weights[pair]);
    }
    return sums;
}

/* Each group goes down the strip with its weights in registers, two rows at a time. */
INLINE void groups_across(struct vq_strip strip, struct vq_across filter, int pairs, int window)
{
    for (int x = 0; x < filter.count; x += VQ_FILTER_GROUP, filter.picks += 16, filter.weights += 16 * pairs) {
        const uint8_t *in = strip.in + *filter.starts++;
        uint8_t *out = strip.out + x;
        uint8x16_t picks[VQ_MAX_TAPS / 2];
        int8x16_t weights[VQ_MAX_TAPS / 2];
#pragma GCC unroll 7
        for (int pair = 0; pair < pairs; pair++) {
            picks[pair] = as_loaded(vaddq_u8(load_pair(filter.picks), vdupq_n_u8(pair)), window);
            weights[pair] = vreinterpretq_s8_u8(load_pair(filter.weights + 16 * pair));
        }
        for (int left = strip.count / 2; left; left--) {
            const int16x8_t upper = group_sums(in, picks, weights, pairs, window);
            in = stepped(in, strip.in_stride);
            const int16x8_t lower = group_sums(in, picks, weights, pairs, window);
            in = stepped(in, strip.in_stride);
            const uint8x16_t levels = veorq_u8(centred_levels(upper, lower), vdupq_n_u8(CENTRED));
            vst1_u8(out, vget_low_u8(levels));
            out = stepped(out, strip.out_stride);
            store_high(out, levels);
            out = stepped(out, strip.out_stride);
        }
    }
}

/* Constants unroll the pairs of an interpolation, of every picture up to 720p, of a scaled 1080p, and of 2160p. */
static void rows_in_twos(struct vq_strip strip, const struct vq_across *filter)
{
    const int pairs = filter->pairs, reach = filter->span + pairs - 1;

    if (pairs == 3 && reach <= 16)
        groups_across(strip, *filter, 3, 16);
    else if (pairs == 3 && reach <= 32)
        groups_across(strip, *filter, 3, 32);
    else if (pairs == 4 && reach <= 32)
        groups_across(strip, *filter, 4, 32);
    else if (pairs == 4 && reach <= 48)
        groups_across(strip, *filter, 4, 48);
    else if (pairs == 5 && reach <= 48)
        groups_across(strip, *filter, 5, 48);
    else if (pairs == 7)
        groups_across(strip, *filter, 7, 64);
    else
        groups_across(strip, *filter, pairs, 64);
}

static void across(const struct vq_strip *strip, const struct vq_across *filter)
{
    const int last = strip->count - 1;

    if (filter->span > 64) {
        vq_filter_across_c(strip, filter, CENTRED);
        return;
    }
    rows_in_twos(*strip, filter);
    /* An odd row makes a pair with itself. */
    if (strip->count % 2)
        rows_in_twos((struct vq_strip){strip->in + last * strip->in_stride, strip->out + last * strip->out_stride, 0, 0, 2},
                     filter);
}

void vq_filtering_fill_neon(struct vq_filtering *slots)
{
    slots->down = down;
    slots->across = across;
    slots->flip = CENTRED;
}
