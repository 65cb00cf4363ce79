#include <string.h>

#include "lanes_neon.h"
#include "pyramid.h"

/* For each four mantissas from 128, what to add before a division by 4 gives the weight beyond the octave's. */
static uint8_t mantissa_offsets[32];

static inline uint8x16_t rounded_means(uint16x8_t left, uint16x8_t right)
{
    return vcombine_u8(vrshrn_n_u16(left, 2), vrshrn_n_u16(right, 2));
}

/* The sums of the next 32 squares. */
static inline uint16x8x4_t square_sums(const uint8_t **top, const uint8_t **bottom)
{
    uint16x8x4_t sums;
#ifdef __aarch64__
    const uint8x16x4_t upper = take_four(top), lower = take_four(bottom);
    for (int part = 0; part < 4; part++)
        sums.val[part] = vpadalq_u8(vpaddlq_u8(upper.val[part]), lower.val[part]);
#else
    for (int part = 0; part < 4; part++)
        sums.val[part] = vpadalq_u8(vpaddlq_u8(take(top)), take(bottom));
#endif
    return sums;
}

static inline uint8x16x2_t square_means(const uint8_t **top, const uint8_t **bottom)
{
    const uint16x8x4_t sums = square_sums(top, bottom);
    return (uint8x16x2_t){{rounded_means(sums.val[0], sums.val[1]), rounded_means(sums.val[2], sums.val[3])}};
}

static inline uint16x8_t add_neighbours(uint16x8_t left, uint16x8_t right)
{
#ifdef __aarch64__
    return vpaddq_u16(left, right);
#else
    return vcombine_u16(vpadd_u16(vget_low_u16(left), vget_high_u16(left)),
                        vpadd_u16(vget_low_u16(right), vget_high_u16(right)));
#endif
}

static inline void halve_whole(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    for (int left = count / 64; left; left--) {
        const uint8x16x2_t first = square_means(&top, &bottom), second = square_means(&top, &bottom);
        put(&out, first.val[0]);
        put(&out, first.val[1]);
        put(&out, second.val[0]);
        put(&out, second.val[1]);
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

static inline void put_over(struct products *changes, uint8_t **r2, uint8x16_t means)
{
    add_squared_errors(changes, means, vld1q_u8(*r2));
    put(r2, means);
}

static uint32_t halve_over(const uint8_t *top, const uint8_t *bottom, uint8_t *r2)
{
    struct products changes = no_products();
    for (int x = 0; x < VQ_R2_WIDTH; x += 32) {
        const uint8x16x2_t means = square_means(&top, &bottom);
        put_over(&changes, &r2, means.val[0]);
        put_over(&changes, &r2, means.val[1]);
    }
    return total(product_lanes(changes));
}

static uint32_t quarter_over(const uint8_t *top, ptrdiff_t stride, uint8_t *r2)
{
    const uint8_t *second = top + stride, *third = second + stride, *bottom = third + stride;
    struct products changes = no_products();
#pragma GCC unroll 5
    for (int x = 0; x < VQ_R2_WIDTH / 16; x++) {
        const uint16x8x4_t upper = square_sums(&top, &second), lower = square_sums(&third, &bottom);
        uint16x8_t down[4];
        for (int part = 0; part < 4; part++)
            down[part] = vrsraq_n_u16(vrshrq_n_u16(upper.val[part], 2), lower.val[part], 2);
        put_over(&changes, &r2, rounded_means(add_neighbours(down[0], down[1]), add_neighbours(down[2], down[3])));
    }
    return total(product_lanes(changes));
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

/* The weighted sums of 16 columns from `x` on. */
static inline uint16x8x2_t column_sums(const uint8_t *const *rows, const uint8x16_t *weights, int x)
{
    uint16x8x2_t sums = {0};
#pragma GCC unroll 4
    for (int row = 0; row < VQ_CELL_ROWS; row++) {
        const uint8x16_t pixels = vld1q_u8(rows[row] + x);
        const uint8x8_t left = vget_low_u8(pixels), weight = vget_low_u8(weights[row]);
        sums.val[0] = row ? vmlal_u8(sums.val[0], left, weight) : vmull_u8(left, weight);
#ifdef __aarch64__
        sums.val[1] = row ? vmlal_high_u8(sums.val[1], pixels, weights[row]) : vmull_high_u8(pixels, weights[row]);
#else
        sums.val[1] = row ? vmlal_u8(sums.val[1], vget_high_u8(pixels), weight) : vmull_u8(vget_high_u8(pixels), weight);
#endif
    }
    return sums;
}

/* Four cells, from the sums of their own columns, and of those that they share with the next cell and the last. */
static inline int16x4_t cell_means(uint16x4_t own, uint16x4_t after, uint16x4_t before)
{
    uint32x4_t sums = vmlal_u16(vshll_n_u16(own, 2), after, vcreate_u16(0x0000000100020003));
    sums = vmlal_u16(sums, before, vcreate_u16(0x0003000200010000));
    /* The area is odd, so no mean comes nearer to a tie than 1/1350, which is far beyond the reciprocal's error. */
    return vmovn_s32(vqrdmulhq_n_s32(vreinterpretq_s32_u32(sums), (1u << 31) / VQ_CELL_AREA));
}

/* 15 columns make four cells, and are stored as 16. Every fourth is shared between two cells; the 16th counts for 0. */
static void shrink(const uint8_t *const rows[VQ_CELL_ROWS], const uint8_t weights[VQ_CELL_ROWS], uint8_t *out)
{
    enum { RUNS = VQ_R2_WIDTH / VQ_CELL_QUARTERS };
    const uint8_t *const own_rows[VQ_CELL_ROWS] = {rows[0], rows[1], rows[2], rows[3]};
    uint16_t strip[16 * RUNS];
    uint8x16_t lanes[VQ_CELL_ROWS];

    for (int row = 0; row < VQ_CELL_ROWS; row++)
        lanes[row] = vdupq_n_u8(weights[row]);
#pragma GCC unroll 32
    for (int run = 0; run < RUNS; run++) {
        /* The last run is read from one column earlier, so as to end with the row. */
        const int last = run == RUNS - 1;
        const uint16x8x2_t sums = column_sums(own_rows, lanes, VQ_CELL_QUARTERS * run - last);
        vst1q_u16(strip + 16 * run, last ? vextq_u16(sums.val[0], sums.val[1], 1) : sums.val[0]);
        vst1q_u16(strip + 16 * run + 8, last ? vextq_u16(sums.val[1], sums.val[1], 1) : sums.val[1]);
    }
#pragma GCC unroll 2
    for (const uint16_t *at = strip; at < strip + 16 * RUNS; at += 32, out += 8) {
        const uint16x8x4_t columns = vld4q_u16(at);
        const uint16x8_t own = vaddq_u16(vaddq_u16(columns.val[0], columns.val[1]), columns.val[2]);
        const uint16x8_t after = columns.val[3], before = vextq_u16(after, after, 7);
        const int16x4_t left = cell_means(vget_low_u16(own), vget_low_u16(after), vget_low_u16(before));
        const int16x4_t right = cell_means(vget_high_u16(own), vget_high_u16(after), vget_high_u16(before));
        vst1_u8(out, vqmovun_s16(vcombine_s16(left, right)));
    }
}

static struct vq_r3_figures replace_r3(const uint8_t *fresh, uint8_t *r3)
{
    uint8x16_t peaks = vdupq_n_u8(0);
    uint32x4_t sums = vdupq_n_u32(0);
    struct products squares = no_products();
    for (int y = 0; y < VQ_R3_HEIGHT; y++) {
        uint16x8_t row = vdupq_n_u16(0);
#pragma GCC unroll 8
        for (int x = 0; x < VQ_R3_WIDTH; x += 16) {
            const uint8x16_t levels = take(&fresh);
            peaks = vmaxq_u8(peaks, vabdq_u8(levels, vld1q_u8(r3)));
            row = vpadalq_u8(row, levels);
            add_products(&squares, levels, levels);
            put(&r3, levels);
        }
        sums = vpadalq_u16(sums, row);
    }
    uint8x8_t half = vmax_u8(vget_low_u8(peaks), vget_high_u8(peaks));
    for (int step = 0; step < 3; step++)
        half = vpmax_u8(half, half);
    return (struct vq_r3_figures){vget_lane_u8(half, 0), total(sums), total(product_lanes(squares))};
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
    slots->replace_r3 = replace_r3;
}
