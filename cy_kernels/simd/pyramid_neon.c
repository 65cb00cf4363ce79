#include <string.h>

#include "lanes_neon.h"
#include "pyramid.h"

/* For each four mantissas from 128, what to add before a division by 4 gives the weight beyond the octave's. */
static uint8_t mantissa_offsets[32];

/* The means of the next 16 squares. */
static inline uint8x16_t square_means(const uint8_t **top, const uint8_t **bottom)
{
    uint16x8_t left = vpaddlq_u8(take(top));
    uint16x8_t right = vpaddlq_u8(take(top));
    left = vpadalq_u8(left, take(bottom));
    right = vpadalq_u8(right, take(bottom));
    return vcombine_u8(vrshrn_n_u16(left, 2), vrshrn_n_u16(right, 2));
}

/* Four vectors at a time give an in-order core work to do while each one's loads arrive. */
static inline void halve_whole(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    for (const uint8_t *end = out + count; out < end; out += 64) {
        uint8x16_t means[4];
        for (int part = 0; part < 4; part++)
            means[part] = square_means(&top, &bottom);
        for (int part = 0; part < 4; part++)
            vst1q_u8(out + 16 * part, means[part]);
    }
}

static void halve(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    if (count < 64) {
        vq_halve_c(top, bottom, out, count);
        return;
    }
    halve_whole(top, bottom, out, count & ~63);
    if (count & 63)
        halve_whole(top + 2 * (count - 64), bottom + 2 * (count - 64), out + count - 64, 64);
}

static uint32_t halve_over(const uint8_t *top, const uint8_t *bottom, uint8_t *r2)
{
    struct products sums = no_products();
    for (const uint8_t *end = r2 + VQ_R2_WIDTH; r2 < end; r2 += 48) {
        uint8x16_t means[3];
        for (int part = 0; part < 3; part++) {
            means[part] = square_means(&top, &bottom);
            add_squared_errors(&sums, means[part], vld1q_u8(r2 + 16 * part));
        }
        for (int part = 0; part < 3; part++)
            vst1q_u8(r2 + 16 * part, means[part]);
    }
    return total(product_lanes(sums));
}

static uint32_t quarter_over(const uint8_t *top, ptrdiff_t stride, uint8_t *r2)
{
    const uint8_t *second = top + stride, *third = second + stride, *bottom = third + stride;
    struct products sums = no_products();
#pragma GCC unroll 2
    for (int x = 0; x < VQ_R2_WIDTH; x += 16, r2 += 16) {
        uint16x8_t left = vpaddlq_u8(square_means(&top, &second)), right = vpaddlq_u8(square_means(&top, &second));
        left = vpadalq_u8(left, square_means(&third, &bottom));
        right = vpadalq_u8(right, square_means(&third, &bottom));
        const uint8x16_t means = vcombine_u8(vrshrn_n_u16(left, 2), vrshrn_n_u16(right, 2));
        add_squared_errors(&sums, means, vld1q_u8(r2));
        vst1q_u8(r2, means);
    }
    return total(product_lanes(sums));
}

/* Differences below this are nearly all of them, and their weights fit four registers. */
enum { SMALL_EDGES = 64 };

#ifdef __aarch64__
typedef uint8x16x2_t table_32;
typedef uint8x16x4_t table_64;

static inline table_32 load_32(const uint8_t *bytes)
{
    return vld1q_u8_x2(bytes);
}

static inline table_64 load_64(const uint8_t *bytes)
{
    return vld1q_u8_x4(bytes);
}

static inline uint8x16_t look_up_32(table_32 table, uint8x16_t index)
{
    return vqtbl2q_u8(table, index);
}

static inline uint8x16_t look_up_64(table_64 table, uint8x16_t index)
{
    return vqtbl4q_u8(table, index);
}

static inline int any_large(uint8x16_t differences)
{
    return (vgetq_lane_u64(vreinterpretq_u64_u8(vpmaxq_u8(differences, differences)), 0) & 0xC0C0C0C0C0C0C0C0) != 0;
}
#else
typedef uint8x8x4_t table_32;
typedef struct {
    table_32 low, high;
} table_64;

static inline table_32 load_32(const uint8_t *bytes)
{
    table_32 table;
    memcpy(&table, bytes, sizeof(table));
    return table;
}

static inline table_64 load_64(const uint8_t *bytes)
{
    return (table_64){load_32(bytes), load_32(bytes + 32)};
}

static inline uint8x16_t look_up_32(table_32 table, uint8x16_t index)
{
    return vcombine_u8(vtbl4_u8(table, vget_low_u8(index)), vtbl4_u8(table, vget_high_u8(index)));
}

static inline uint8x16_t look_up_64(table_64 table, uint8x16_t index)
{
    uint8x16_t upper = veorq_u8(index, vdupq_n_u8(32));
    return vcombine_u8(vtbx4_u8(vtbl4_u8(table.low, vget_low_u8(index)), table.high, vget_low_u8(upper)),
                       vtbx4_u8(vtbl4_u8(table.low, vget_high_u8(index)), table.high, vget_high_u8(upper)));
}

static inline int any_large(uint8x16_t differences)
{
    uint8x8_t half = vorr_u8(vget_low_u8(differences), vget_high_u8(differences));
    return (vget_lane_u32(vreinterpret_u32_u8(vpmax_u8(half, half)), 0) & 0xC0C0C0C0) != 0;
}
#endif

/* The weight of a large difference, and 0 for a small one: 31 steps an octave, and a corrected line inside it. */
static inline uint8x16_t weigh_large(table_32 offsets, uint8x16_t difference)
{
    uint8x16_t value = vsubq_u8(difference, vdupq_n_u8(1)), zeros = vclzq_u8(value);
    uint8x16_t mantissa = vshlq_u8(value, vreinterpretq_s8_u8(zeros));
    uint8x16_t quarters = vaddq_u8(mantissa, look_up_32(offsets, vshrq_n_u8(vaddq_u8(mantissa, mantissa), 3)));
    uint8x16_t weight = vmlaq_u8(vshrq_n_u8(quarters, 2), veorq_u8(zeros, vdupq_n_u8(7)), vdupq_n_u8(VQ_EDGE_STEPS));
    return vandq_u8(weight, vcgeq_u8(difference, vdupq_n_u8(SMALL_EDGES)));
}

/* A row is taken in stretches of three vectors, after which the cycle of columns begins again. */
enum { STRETCH = 2 * VQ_EDGE_CYCLE };

/* The sums of the edges down, and those across for the next eight columns, the eight after them and the rest. */
struct edge_sums {
    uint16x8_t down, next, after, rest;
};

static inline void add_weights(struct edge_sums *sums, uint8x16_t across, uint8x16_t down)
{
    uint16x8_t low = vaddw_u8(sums->next, vget_low_u8(across)), high = vaddw_u8(sums->after, vget_high_u8(across));
    sums->down = vpadalq_u8(sums->down, down);
    sums->next = sums->rest;
    sums->after = low;
    sums->rest = high;
}

/* Returns a bit for each stretch that also has a large difference, the last stretch in the lowest. */
static inline uint32_t add_small_edges(struct edge_sums *sums, const uint8_t *row, const uint8_t *above)
{
    const table_64 weights = load_64(vq_edge_weights);
    uint32_t unfinished = 0;
    for (const uint8_t *right = row + 1, *end = row + VQ_R1_WIDTH; row < end;) {
        uint8x16_t all = vdupq_n_u8(0);
#pragma GCC unroll 3
        for (int part = 0; part < 3; part++) {
            uint8x16_t here = take(&row), across = vabdq_u8(here, take(&right)), down = vabdq_u8(here, take(&above));
            all = vorrq_u8(all, vorrq_u8(across, down));
            add_weights(sums, look_up_64(weights, across), look_up_64(weights, down));
        }
        unfinished = 2 * unfinished + any_large(all);
    }
    return unfinished;
}

static inline void add_large_edges(struct edge_sums *sums, const uint8_t *row, const uint8_t *above, uint32_t stretches)
{
    const table_32 offsets = load_32(mantissa_offsets);
    for (; stretches; stretches &= stretches - 1) {
        const int start = VQ_R1_WIDTH - STRETCH * (1 + __builtin_ctz(stretches));
#pragma GCC unroll 3
        for (int part = 0; part < 3; part++) {
            const int x = start + 16 * part;
            uint8x16_t here = vld1q_u8(row + x);
            uint8x16_t across = vabdq_u8(here, vld1q_u8(row + x + 1)), down = vabdq_u8(here, vld1q_u8(above + x));
            if (any_large(vorrq_u8(across, down)))
                add_weights(sums, weigh_large(offsets, across), weigh_large(offsets, down));
            else
                add_weights(sums, vdupq_n_u8(0), vdupq_n_u8(0));
        }
    }
}

static inline void add_eight(uint32_t *columns, uint16x8_t sums)
{
    vst1q_u32(columns, vaddw_u16(vld1q_u32(columns), vget_low_u16(sums)));
    vst1q_u32(columns + 4, vaddw_u16(vld1q_u32(columns + 4), vget_high_u16(sums)));
}

static uint32_t edges(const uint8_t *row, const uint8_t *above, uint32_t columns[VQ_EDGE_CYCLE])
{
    const uint16x8_t zero = vdupq_n_u16(0);
    struct edge_sums sums = {zero, zero, zero, zero};

    add_large_edges(&sums, row, above, add_small_edges(&sums, row, above));
    add_eight(columns, sums.next);
    add_eight(columns + 8, sums.after);
    add_eight(columns + 16, sums.rest);
    return total(vpaddlq_u16(sums.down));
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

#pragma GCC unroll 2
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
    slots->quarter_over = quarter_over;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->peak_change = peak_change;
}
