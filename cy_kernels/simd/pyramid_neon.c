#include "lanes_neon.h"
#include "pyramid.h"

/* For each four mantissas from 128, what to add before a division by 4 gives the weight beyond the octave's. */
static uint8_t mantissa_offsets[32];

static inline uint8x8_t eight_means(const uint8_t *top, const uint8_t *bottom)
{
    return vrshrn_n_u16(vpadalq_u8(vpaddlq_u8(vld1q_u8(top)), vld1q_u8(bottom)), 2);
}

static inline uint8x16_t square_means(const uint8_t *top, const uint8_t *bottom)
{
    return vcombine_u8(eight_means(top, bottom), eight_means(top + 16, bottom + 16));
}

static inline void halve_64(const uint8_t *top, const uint8_t *bottom, uint8_t *out)
{
    uint8x16_t means[4];
    for (int part = 0; part < 4; part++)
        means[part] = square_means(top + 32 * part, bottom + 32 * part);
    for (int part = 0; part < 4; part++)
        vst1q_u8(out + 16 * part, means[part]);
}

static void halve(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    if (count < 64) {
        vq_halve_c(top, bottom, out, count);
        return;
    }
    for (const uint8_t *end = out + (count & ~63); out < end; top += 128, bottom += 128, out += 64)
        halve_64(top, bottom, out);
    if (count & 63) {
        int back = 64 - (count & 63);
        halve_64(top - 2 * back, bottom - 2 * back, out - back);
    }
}

static uint32_t halve_over(const uint8_t *top, const uint8_t *bottom, uint8_t *r2)
{
    struct products sums = no_products();
    for (const uint8_t *end = r2 + VQ_R2_WIDTH; r2 < end; top += 64, bottom += 64, r2 += 32) {
        uint8x16_t left = square_means(top, bottom), right = square_means(top + 32, bottom + 32);
        add_squared_errors(&sums, left, vld1q_u8(r2));
        add_squared_errors(&sums, right, vld1q_u8(r2 + 16));
        vst1q_u8(r2, left);
        vst1q_u8(r2 + 16, right);
    }
    return total(product_lanes(sums));
}

/* The largest table that one instruction can search, and a test for indices beyond it. */
#ifdef __aarch64__
typedef uint8x16x4_t byte_table;

static inline byte_table load_table(const uint8_t *bytes, int count)
{
    const uint8_t *rest = count > 32 ? bytes + 32 : bytes;
    return (byte_table){{vld1q_u8(bytes), vld1q_u8(bytes + 16), vld1q_u8(rest), vld1q_u8(rest + 16)}};
}

static inline uint8x16_t look_up(byte_table table, uint8x16_t index)
{
    return vqtbl4q_u8(table, index);
}

static inline int beyond_table(uint8x16_t index)
{
    return (vgetq_lane_u64(vreinterpretq_u64_u8(vpmaxq_u8(index, index)), 0) & 0xC0C0C0C0C0C0C0C0) != 0;
}
#else
typedef uint8x8x4_t byte_table;

static inline byte_table load_table(const uint8_t *bytes, int count)
{
    (void)count;
    return (byte_table){{vld1_u8(bytes), vld1_u8(bytes + 8), vld1_u8(bytes + 16), vld1_u8(bytes + 24)}};
}

static inline uint8x16_t look_up(byte_table table, uint8x16_t index)
{
    return vcombine_u8(vtbl4_u8(table, vget_low_u8(index)), vtbl4_u8(table, vget_high_u8(index)));
}

static inline int beyond_table(uint8x16_t index)
{
    uint8x8_t half = vorr_u8(vget_low_u8(index), vget_high_u8(index));
    return (vget_lane_u32(vreinterpret_u32_u8(vpmax_u8(half, half)), 0) & 0xE0E0E0E0) != 0;
}
#endif

/* Any difference's weight: 31 steps an octave, and a line with a correction inside the octave. */
static inline uint8x16_t weigh_any(byte_table offsets, uint8x16_t difference)
{
    const uint8x16_t one = vdupq_n_u8(1);
    uint8x16_t value = vmaxq_u8(vqsubq_u8(difference, one), one), zeros = vclzq_u8(value);
    uint8x16_t mantissa = vshlq_u8(value, vreinterpretq_s8_u8(zeros));
    uint8x16_t quarters = vaddq_u8(mantissa, look_up(offsets, vshrq_n_u8(vaddq_u8(mantissa, mantissa), 3)));
    return vmlaq_u8(vshrq_n_u8(quarters, 2), veorq_u8(zeros, vdupq_n_u8(7)), vdupq_n_u8(VQ_EDGE_STEPS));
}

static uint32_t edges(const uint8_t *row, const uint8_t *above, uint32_t columns[VQ_EDGE_CYCLE])
{
    const byte_table small = load_table(vq_edge_weights, 64);
    uint16x8_t sum = vdupq_n_u16(0), cycle[3] = {sum, sum, sum};

    for (const uint8_t *end = row + VQ_R1_WIDTH; row < end; row += 48, above += 48) {
        uint8x16_t steps[6], any = vdupq_n_u8(0);
        for (int part = 0; part < 3; part++) {
            uint8x16_t here = vld1q_u8(row + 16 * part);
            steps[part] = vabdq_u8(here, vld1q_u8(row + 16 * part + 1));
            steps[3 + part] = vabdq_u8(here, vld1q_u8(above + 16 * part));
            any = vorrq_u8(any, vorrq_u8(steps[part], steps[3 + part]));
        }
        if (__builtin_expect(beyond_table(any), 0)) {
            const byte_table offsets = load_table(mantissa_offsets, 32);
#pragma GCC unroll 6
            for (int part = 0; part < 6; part++)
                steps[part] = weigh_any(offsets, steps[part]);
        } else {
#pragma GCC unroll 6
            for (int part = 0; part < 6; part++)
                steps[part] = look_up(small, steps[part]);
        }
        for (int part = 0; part < 3; part++) {
            cycle[2 * part % 3] = vaddw_u8(cycle[2 * part % 3], vget_low_u8(steps[part]));
            cycle[(2 * part + 1) % 3] = vaddw_u8(cycle[(2 * part + 1) % 3], vget_high_u8(steps[part]));
            sum = vpadalq_u8(sum, steps[3 + part]);
        }
    }
    for (int part = 0; part < 3; part++, columns += 8) {
        vst1q_u32(columns, vaddw_u16(vld1q_u32(columns), vget_low_u16(cycle[part])));
        vst1q_u32(columns + 4, vaddw_u16(vld1q_u32(columns + 4), vget_high_u16(cycle[part])));
    }
    return total(vpaddlq_u16(sum));
}

/* The four cells that 15 pixels make. Every fourth pixel is shared between two cells; the 16th counts for 0. */
static inline int16x4_t four_cells(const uint16_t *strip)
{
    uint16x4x4_t pixels = vld4_u16(strip);
    uint32x4_t sums = vshll_n_u16(vadd_u16(vadd_u16(pixels.val[0], pixels.val[1]), pixels.val[2]), 2);
    sums = vmlal_u16(sums, pixels.val[3], vcreate_u16(0x0000000100020003));
    sums = vmlal_u16(sums, vext_u16(pixels.val[3], pixels.val[3], 3), vcreate_u16(0x0003000200010000));
    /* The area is odd, so no mean comes nearer to a tie than 1/1350, which is far beyond the reciprocal's error. */
    return vmovn_s32(vqrdmulhq_n_s32(vreinterpretq_s32_u32(sums), (1u << 31) / VQ_CELL_AREA));
}

static void shrink(const uint8_t *const rows[VQ_CELL_ROWS], const uint8_t weights[VQ_CELL_ROWS], uint8_t *out)
{
    uint16_t strip[VQ_R2_WIDTH + 1];

    for (int x = 0; x < VQ_R2_WIDTH; x += 16) {
        uint8x16_t pixels = vld1q_u8(rows[0] + x);
        uint16x8_t low = vmull_u8(vget_low_u8(pixels), vdup_n_u8(weights[0]));
        uint16x8_t high = vmull_u8(vget_high_u8(pixels), vdup_n_u8(weights[0]));
        for (int row = 1; row < VQ_CELL_ROWS; row++) {
            pixels = vld1q_u8(rows[row] + x);
            low = vmlal_u8(low, vget_low_u8(pixels), vdup_n_u8(weights[row]));
            high = vmlal_u8(high, vget_high_u8(pixels), vdup_n_u8(weights[row]));
        }
        vst1q_u16(strip + x, low);
        vst1q_u16(strip + x + 8, high);
    }
    strip[VQ_R2_WIDTH] = 0;
    for (const uint16_t *at = strip; at < strip + VQ_R2_WIDTH; at += 2 * VQ_CELL_QUARTERS, out += 8)
        vst1_u8(out, vqmovun_s16(vcombine_s16(four_cells(at), four_cells(at + VQ_CELL_QUARTERS))));
}

static int peak_change(const uint8_t *a, const uint8_t *b)
{
    uint8x16_t peaks = vdupq_n_u8(0);
    for (const uint8_t *end = a + VQ_R3_WIDTH * VQ_R3_HEIGHT; a < end; a += 32, b += 32) {
        uint8x16_t left = vabdq_u8(vld1q_u8(a), vld1q_u8(b)), right = vabdq_u8(vld1q_u8(a + 16), vld1q_u8(b + 16));
        peaks = vmaxq_u8(peaks, vmaxq_u8(left, right));
    }
    uint8x8_t half = vmax_u8(vget_low_u8(peaks), vget_high_u8(peaks));
    for (int step = 0; step < 3; step++)
        half = vpmax_u8(half, half);
    return vget_lane_u8(half, 0);
}

/* The sums of eight filtered pixels. */
struct filter_sums {
    int32x4_t low, high;
};

static inline void add_tap(struct filter_sums *sums, int first, uint16x8_t pixels, int16x8_t weights)
{
    int16x8_t words = vreinterpretq_s16_u16(pixels);
    int16x4_t low = vget_low_s16(words), high = vget_high_s16(words);
    sums->low = first ? vmull_s16(low, vget_low_s16(weights)) : vmlal_s16(sums->low, low, vget_low_s16(weights));
    sums->high = first ? vmull_s16(high, vget_high_s16(weights)) : vmlal_s16(sums->high, high, vget_high_s16(weights));
}

static inline uint8x8_t filtered(struct filter_sums sums)
{
    return vqmovun_s16(vcombine_s16(vrshrn_n_s32(sums.low, VQ_FILTER_BITS), vrshrn_n_s32(sums.high, VQ_FILTER_BITS)));
}

static inline __attribute__((always_inline)) void
filter_taps_down(const uint8_t *const *restrict rows, const int16_t *restrict weights, int taps, uint8_t *restrict out,
                 int width)
{
    for (int next = 0; next < width; next += 16) {
        int x = next < width - 16 ? next : width - 16;
        struct filter_sums left = {0}, right = {0};
#pragma GCC unroll 10
        for (int tap = 0; tap < taps; tap++) {
            uint8x16_t pixels = vld1q_u8(rows[tap] + x);
            add_tap(&left, !tap, vmovl_u8(vget_low_u8(pixels)), vdupq_n_s16(weights[tap]));
            add_tap(&right, !tap, vmovl_u8(vget_high_u8(pixels)), vdupq_n_s16(weights[tap]));
        }
        vst1q_u8(out + x, vcombine_u8(filtered(left), filtered(right)));
    }
}

/* Here and in `filter_across`, constants unroll the taps for every picture below 1080 lines, and for 2160. */
static void filter_down(const uint8_t *const *rows, const int16_t *weights, int taps, uint8_t *out, int width)
{
    if (width < 16)
        vq_filter_down_c(rows, weights, taps, out, width);
    else if (taps == 5)
        filter_taps_down(rows, weights, 5, out, width);
    else if (taps == 10)
        filter_taps_down(rows, weights, 10, out, width);
    else
        filter_taps_down(rows, weights, taps, out, width);
}

/* Eight pixels out of the 16 or 32 from `row`. */
static inline uint16x8_t picked(const uint8_t *row, int span, uint16x8_t offsets)
{
#ifdef __aarch64__
    uint8x16_t picks = vreinterpretq_u8_u16(vorrq_u16(offsets, vdupq_n_u16(0xFF00)));
    return vreinterpretq_u16_u8(span == 16 ? vqtbl1q_u8(vld1q_u8(row), picks) : vqtbl2q_u8(vld1q_u8_x2(row), picks));
#else
    union {
        uint8x16_t whole[2];
        uint8x8x2_t two;
        uint8x8x4_t four;
    } bytes = {{vld1q_u8(row), vld1q_u8(row + 16)}};
    return vmovl_u8(span == 16 ? vtbl2_u8(bytes.two, vmovn_u16(offsets)) : vtbl4_u8(bytes.four, vmovn_u16(offsets)));
#endif
}

static inline __attribute__((always_inline)) void
filter_taps_across(const uint8_t *row, const int32_t *starts, const int16_t *weights, int taps, int span, uint8_t *out)
{
    for (const uint8_t *end = out + VQ_R1_WIDTH; out < end; out += 8, starts += 8) {
        const uint8_t *first = row + starts[0];
        uint16x8_t offsets = vld2q_u16((const uint16_t *)starts).val[0];
        struct filter_sums sums = {0};

        offsets = vsubq_u16(offsets, vdupq_lane_u16(vget_low_u16(offsets), 0));
#pragma GCC unroll 5
        for (int tap = 0; tap < taps; tap += 2, weights += 16) {
            int16x8x2_t pair = vld2q_s16(weights);
            add_tap(&sums, !tap, picked(first + tap, span, offsets), pair.val[0]);
            if (tap + 1 < taps)
                add_tap(&sums, 0, picked(first + tap + 1, span, offsets), pair.val[1]);
        }
        vst1_u8(out, filtered(sums));
    }
}

static void filter_across(const uint8_t *row, const int32_t *starts, const int16_t *weights, int taps, uint8_t *out)
{
    if (taps == 5 && vq_filter_reach(starts, 7) < 16)
        filter_taps_across(row, starts, weights, 5, 16, out);
    else if (taps == 10 && vq_filter_reach(starts, 7) < 32)
        filter_taps_across(row, starts, weights, 10, 32, out);
    else if (vq_filter_reach(starts, 7) < 32)
        filter_taps_across(row, starts, weights, taps, 32, out);
    else
        vq_filter_across_c(row, starts, weights, taps, out);
}

void vq_pyramid_fill_neon(struct vq_pyramid *slots)
{
    /* The weight rises at most once in four mantissas, and a sum's remainder says where. */
    for (int group = 0; group < 32; group++) {
        const int mantissa = 128 + 4 * group;
        const int weight = vq_edge_weights[mantissa + 1];
        int risen = 0;
        for (int difference = mantissa + 2; difference < mantissa + 5; difference++)
            risen += vq_edge_weights[difference < 256 ? difference : 255] > weight;
        mantissa_offsets[group] = (uint8_t)(4 * (weight - 7 * VQ_EDGE_STEPS) + risen - mantissa);
    }
    slots->halve = halve;
    slots->halve_over = halve_over;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->peak_change = peak_change;
    slots->filter_down = filter_down;
    slots->filter_across = filter_across;
}
