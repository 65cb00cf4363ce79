#include "unpack.h"

static inline unsigned word_at(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8;
}

static inline uint8_t rounded(unsigned sample, int depth)
{
    unsigned level = (sample + (1u << (depth - 9))) >> (depth - 8);
    return level < 255 ? level : 255;
}

void vq_every_other_byte_c(const uint8_t *row, int first, uint8_t *luma, int width)
{
    for (int x = 0; x < width; x++)
        luma[x] = row[2 * x + first];
}

void vq_round_words_c(const uint8_t *row, int depth, uint8_t *luma, int width)
{
    for (int x = 0; x < width; x++)
        luma[x] = rounded(word_at(row + 2 * x), depth);
}

void vq_v210_c(const uint8_t *row, uint8_t *luma, int width)
{
    static const int first_bits[VQ_V210_UNIT_PIXELS] = {10, 32, 52};

    for (int x = 0; x < width; row += VQ_V210_UNIT_BYTES)
        for (int pixel = 0; pixel < VQ_V210_UNIT_PIXELS && x < width; pixel++, x++) {
            int bit = first_bits[pixel];
            luma[x] = rounded(word_at(row + bit / 8) >> bit % 8 & 1023, 10);
        }
}

void vq_xv_c(const uint8_t *row, uint8_t *luma, int width)
{
    for (int x = 0; x < width; row += VQ_XV_UNIT_BYTES) {
        uint32_t unit = word_at(row) | (uint32_t)word_at(row + 2) << 16;
        for (int pixel = 0; pixel < VQ_XV_UNIT_PIXELS && x < width; pixel++, x++)
            luma[x] = rounded(unit >> 10 * pixel & 1023, 10);
    }
}

static inline void weigh_pixels(const uint8_t *row, struct vq_weights weights, int pixel_bytes, uint8_t *luma, int width)
{
    for (int x = 0; x < width; x++) {
        uint32_t sum = weights.bias;
        for (int byte = 0; byte < pixel_bytes; byte++)
            sum += (uint32_t)weights.of_byte[byte] * row[pixel_bytes * x + byte];
        sum >>= VQ_WEIGHT_BITS;
        luma[x] = sum < 255 ? sum : 255;
    }
}

void vq_rgb_c(const uint8_t *row, const struct vq_weights *weights, uint8_t *luma, int width)
{
    /* A constant lets the compiler unroll the sum. */
    if (weights->pixel_bytes == 3)
        weigh_pixels(row, *weights, 3, luma, width);
    else
        weigh_pixels(row, *weights, 4, luma, width);
}

void vq_look_up_c(const uint8_t *row, const uint8_t table[256], uint8_t *luma, int width)
{
    for (int x = 0; x < width; x++)
        luma[x] = table[row[x]];
}

void vq_add_chroma_c(const uint8_t *row, const uint8_t *cb, const uint8_t *cr, const int8_t weights[2], uint8_t *luma,
                     int width)
{
    for (int x = 0; x < width; x++) {
        int sum = 128 * row[x] + weights[0] * (cb[x / 2] - 128) + weights[1] * (cr[x / 2] - 128) + 64;
        luma[x] = sum < 0 ? 0 : sum / 128 > 255 ? 255 : (uint8_t)(sum / 128);
    }
}

void vq_unpack_fill_c(struct vq_unpack *slots)
{
    slots->add_chroma = vq_add_chroma_c;
    slots->look_up = vq_look_up_c;
    slots->every_other_byte = vq_every_other_byte_c;
    slots->round_words = vq_round_words_c;
    slots->v210 = vq_v210_c;
    slots->xv = vq_xv_c;
    slots->rgb = vq_rgb_c;
}
