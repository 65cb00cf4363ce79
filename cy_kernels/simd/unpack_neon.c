#include "lanes_neon.h"
#include "unpack.h"

static inline void copy_bytes_of_pairs(const uint8_t *row, int first, uint8_t *luma, int width)
{
#pragma GCC unroll 4
    for (const uint8_t *end = luma + width; luma < end; row += 64, luma += 32) {
        uint8x16_t left = vld2q_u8(row).val[first], right = vld2q_u8(row + 32).val[first];
        vst1q_u8(luma, left);
        vst1q_u8(luma + 16, right);
    }
}

static void every_other_byte(const uint8_t *row, int first, uint8_t *luma, int width)
{
    int whole = width & ~31;

    /* A constant lets the compiler pick the register. */
    if (first)
        copy_bytes_of_pairs(row, 1, luma, whole);
    else
        copy_bytes_of_pairs(row, 0, luma, whole);
    vq_every_other_byte_c(row + 2 * whole, first, luma + whole, width - whole);
}

static inline uint8x8_t rounded(const uint8_t *words, int16x8_t shift)
{
    return vqmovn_u16(vrshlq_u16(vreinterpretq_u16_u8(vld1q_u8(words)), shift));
}

static void round_words(const uint8_t *row, int depth, uint8_t *luma, int width)
{
    const int16x8_t shift = vdupq_n_s16(8 - depth);

    for (const uint8_t *end = luma + (width & ~31); luma < end; row += 64, luma += 32) {
        uint8x16_t left = vcombine_u8(rounded(row, shift), rounded(row + 16, shift));
        uint8x16_t right = vcombine_u8(rounded(row + 32, shift), rounded(row + 48, shift));
        vst1q_u8(luma, left);
        vst1q_u8(luma + 16, right);
    }
    vq_round_words_c(row, depth, luma, width & 31);
}

static void v210(const uint8_t *row, uint8_t *luma, int width)
{
#pragma GCC unroll 4
    for (; width >= 24; width -= 24, row += 64, luma += 24) {
        /* A lane for each unit. Linux lets NEON load words from any address. */
        uint16x8x4_t words = vld4q_u16((const uint16_t *)row);
        /* Each sample goes to the top of a word, where what is left of chroma lies below the bit that rounds. */
        uint8x8x3_t levels = {{
            vqrshrn_n_u16(vsriq_n_u16(vshlq_n_u16(words.val[1], 12), words.val[0], 4), 8),
            vqrshrn_n_u16(vshlq_n_u16(words.val[2], 6), 8),
            vqrshrn_n_u16(vshlq_n_u16(words.val[3], 2), 8),
        }};
        vst3_u8(luma, levels);
    }
    vq_v210_c(row, luma, width);
}

static void xv(const uint8_t *row, uint8_t *luma, int width)
{
    for (; width >= 24; width -= 24, row += 32, luma += 24) {
        /* As in v210, each sample goes to the top of a word. */
        uint16x8x2_t words = vld2q_u16((const uint16_t *)row);
        uint8x8x3_t levels = {{
            vqrshrn_n_u16(vshlq_n_u16(words.val[0], 6), 8),
            vqrshrn_n_u16(vsriq_n_u16(vshlq_n_u16(words.val[1], 12), words.val[0], 4), 8),
            vqrshrn_n_u16(vshlq_n_u16(words.val[1], 2), 8),
        }};
        vst3_u8(luma, levels);
    }
    vq_xv_c(row, luma, width);
}

static inline uint8x8_t weighed(const uint8x8_t *bytes, int pixel_bytes, struct vq_weights weights)
{
    uint32x4_t left = vdupq_n_u32(weights.bias), right = left;

    for (int byte = 0; byte < pixel_bytes; byte++) {
        uint16x8_t words = vmovl_u8(bytes[byte]);
        left = vmlal_n_u16(left, vget_low_u16(words), weights.of_byte[byte]);
        right = vmlal_n_u16(right, vget_high_u16(words), weights.of_byte[byte]);
    }
    return vqmovn_u16(vcombine_u16(vshrn_n_u32(left, VQ_WEIGHT_BITS), vshrn_n_u32(right, VQ_WEIGHT_BITS)));
}

static void rgb(const uint8_t *row, const struct vq_weights *weights, uint8_t *luma, int width)
{
    const struct vq_weights own = *weights;

    for (; width >= 8 && own.pixel_bytes == 3; width -= 8, row += 24, luma += 8) {
        uint8x8x3_t bytes = vld3_u8(row);
        vst1_u8(luma, weighed(bytes.val, 3, own));
    }
    for (; width >= 8; width -= 8, row += 32, luma += 8) {
        uint8x8x4_t bytes = vld4_u8(row);
        vst1_u8(luma, weighed(bytes.val, 4, own));
    }
    vq_rgb_c(row, weights, luma, width);
}

/* A level beyond a part of the table keeps what it has found so far. */
static void look_up(const uint8_t *row, const uint8_t table[256], uint8_t *luma, int width)
{
#ifdef __aarch64__
    const uint8x16x4_t a = vld1q_u8_x4(table), b = vld1q_u8_x4(table + 64);
    const uint8x16x4_t c = vld1q_u8_x4(table + 128), d = vld1q_u8_x4(table + 192);

    for (; width >= 64; width -= 64) {
        const uint8x16x4_t levels = take_four(&row);
        uint8x16_t found[4];
        for (int part = 0; part < 4; part++) {
            found[part] = vqtbl4q_u8(a, levels.val[part]);
            found[part] = vqtbx4q_u8(found[part], b, veorq_u8(levels.val[part], vdupq_n_u8(64)));
            found[part] = vqtbx4q_u8(found[part], c, veorq_u8(levels.val[part], vdupq_n_u8(128)));
            found[part] = vqtbx4q_u8(found[part], d, veorq_u8(levels.val[part], vdupq_n_u8(192)));
        }
        for (int part = 0; part < 4; part++)
            put(&luma, found[part]);
    }
#else
    /* The table would fill every register, so each part of it is loaded once for 64 levels. */
    for (; width >= 64; width -= 64) {
        uint8x16x4_t levels = take_four(&row);
        uint8x8_t found[8] = {0};
        for (int n = 0; n < 4; n++)
            levels.val[n] = dealt(levels.val[n], 4);
        for (const uint8_t *part = table; part < table + 256; part += 32) {
            const uint8x8x4_t entries = vld4_u8(part);
#pragma GCC unroll 4
            for (int n = 0; n < 4; n++) {
                found[2 * n] = vtbx4_u8(found[2 * n], entries, vget_low_u8(levels.val[n]));
                found[2 * n + 1] = vtbx4_u8(found[2 * n + 1], entries, vget_high_u8(levels.val[n]));
                levels.val[n] = vsubq_u8(levels.val[n], vdupq_n_u8(32));
            }
        }
        for (int n = 0; n < 4; n++)
            put(&luma, vcombine_u8(found[2 * n], found[2 * n + 1]));
    }
#endif
    vq_look_up_c(row, table, luma, width);
}

static void add_chroma(const uint8_t *row, const uint8_t *cb, const uint8_t *cr, const int8_t weights[2], uint8_t *luma,
                       int width)
{
    const uint8x16_t neutral = vdupq_n_u8(128);
    const int8x8_t of_cb = vdup_n_s8(weights[0]), of_cr = vdup_n_s8(weights[1]);

    for (; width >= 32; width -= 32, row += 32, luma += 32, cb += 16, cr += 16) {
        const int8x16_t blue = vreinterpretq_s8_u8(veorq_u8(vld1q_u8(cb), neutral));
        const int8x16_t red = vreinterpretq_s8_u8(veorq_u8(vld1q_u8(cr), neutral));
        const int16x8_t low = vmlal_s8(vmull_s8(vget_low_s8(blue), of_cb), vget_low_s8(red), of_cr);
        const int16x8_t high = vmlal_s8(vmull_s8(vget_high_s8(blue), of_cb), vget_high_s8(red), of_cr);
        const int8x16_t lifts = vcombine_s8(vrshrn_n_s16(low, 7), vrshrn_n_s16(high, 7));
        uint8x16x2_t pixels = vld2q_u8(row);
        /* As signed bytes about 128, the levels saturate at 0 and 255. */
        for (int part = 0; part < 2; part++) {
            const int8x16_t levels = vreinterpretq_s8_u8(veorq_u8(pixels.val[part], neutral));
            pixels.val[part] = veorq_u8(vreinterpretq_u8_s8(vqaddq_s8(levels, lifts)), neutral);
        }
        vst2q_u8(luma, pixels);
    }
    vq_add_chroma_c(row, cb, cr, weights, luma, width);
}

void vq_unpack_fill_neon(struct vq_unpack *slots)
{
    slots->add_chroma = add_chroma;
    slots->look_up = look_up;
    slots->every_other_byte = every_other_byte;
    slots->round_words = round_words;
    slots->v210 = v210;
    slots->xv = xv;
    slots->rgb = rgb;
}
