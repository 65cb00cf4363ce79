/* One row of 8-bit luma from a row as it is stored or shown. No row need be aligned, and words are little-endian. */
#ifndef VQ_UNPACK_H
#define VQ_UNPACK_H

#include <stddef.h>
#include <stdint.h>

/* Eight bytes of v210 hold the luma of three pixels. */
enum { VQ_V210_UNIT_BYTES = 8, VQ_V210_UNIT_PIXELS = 3 };

/* Four bytes of XV15 and XV20 hold the luma of three pixels. */
enum { VQ_XV_UNIT_BYTES = 4, VQ_XV_UNIT_PIXELS = 3 };

/* Luma as the sum of a pixel's three or four bytes, each times its weight, and `bias`; all in 1/32768. */
enum { VQ_WEIGHT_BITS = 15 };
struct vq_weights {
    int pixel_bytes;
    uint16_t of_byte[4];
    uint32_t bias;
};

struct vq_unpack {
    /* Byte `first` (0 or 1) of each of `width` pairs. */
    void (*every_other_byte)(const uint8_t *row, int first, uint8_t *luma, int width);
    /* Words of `depth` bits (9 to 16), rounded halves up and held to 255. */
    void (*round_words)(const uint8_t *row, int depth, uint8_t *luma, int width);
    /* Rounds in the same way. The row is whole units. */
    void (*v210)(const uint8_t *row, uint8_t *luma, int width);
    /* Likewise. */
    void (*xv)(const uint8_t *row, uint8_t *luma, int width);
    /* Rounds down, and holds to 255. */
    void (*rgb)(const uint8_t *row, const struct vq_weights *weights, uint8_t *luma, int width);
    /* Each level's entry in a table. `luma` may be the row itself. */
    void (*look_up)(const uint8_t *row, const uint8_t table[256], uint8_t *luma, int width);
    /* Adds Cb and Cr from neutral, each times its weight in 1/128, rounded halves up. One sample serves two pixels.
       The sizes of the weights add up to under 128. */
    void (*add_chroma)(const uint8_t *row, const uint8_t *cb, const uint8_t *cr, const int8_t weights[2], uint8_t *luma,
                       int width);
};

/* The plain C, with which the other paths finish a row. */
void vq_every_other_byte_c(const uint8_t *row, int first, uint8_t *luma, int width);
void vq_round_words_c(const uint8_t *row, int depth, uint8_t *luma, int width);
void vq_v210_c(const uint8_t *row, uint8_t *luma, int width);
void vq_xv_c(const uint8_t *row, uint8_t *luma, int width);
void vq_rgb_c(const uint8_t *row, const struct vq_weights *weights, uint8_t *luma, int width);
void vq_look_up_c(const uint8_t *row, const uint8_t table[256], uint8_t *luma, int width);
void vq_add_chroma_c(const uint8_t *row, const uint8_t *cb, const uint8_t *cr, const int8_t weights[2], uint8_t *luma,
                     int width);

void vq_unpack_fill_c(struct vq_unpack *slots);
void vq_unpack_fill_avx2(struct vq_unpack *slots);
void vq_unpack_fill_neon(struct vq_unpack *slots);

#endif
