/* J.147 markers: reading and moving the amplitude of square blocks.
 *
 * A block's side, `size`, is 8, 16, 32 or 64. Its pattern is a mask of 0 where the sign is +1 and 255 where it is -1,
 * with as many of each. A run is `count` blocks side by side, in the picture and in the mask alike.
 */
#ifndef VQ_MARKERS_H
#define VQ_MARKERS_H

#include <stddef.h>
#include <stdint.h>

/* SDI reserves the codes beyond these. */
enum { VQ_LOWEST_CODE = 1, VQ_HIGHEST_CODE = 254 };

struct vq_markers {
    /* The sum of each block's pixels times their signs. */
    void (*project)(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size,
                    int count, int32_t *amplitudes);

    /* Reads each amplitude as a phase, `amplitude * scale + offset`, in which a full turn of 2^32 is two cells and
     * the first half turn is the cell of bit 0. Adds 1 to `errors` in the wrong cell, and adds to `scores` an odd
     * number from 127, in the middle of the right cell, to -127, in the middle of the wrong one. Returns the sum of
     * those numbers. */
    int (*tally)(const int32_t *amplitudes, const uint8_t *bits, int count, uint32_t scale, uint32_t offset,
                 int16_t *scores, int16_t *errors);

    /* The sum of `count` absolute second differences, each of a pixel in `middle` and its two neighbours. */
    int (*roughness)(const uint8_t *before, const uint8_t *middle, const uint8_t *after, int count);

    /* Adds the absolute difference between pixel x and the next to sums[x % 8], for `groups` times 8 pixels. */
    void (*steps)(const uint8_t *line, int groups, int32_t sums[8]);

    /* Adds `changes` to the blocks' amplitudes, exactly unless a pixel would enter a reserved code. `dither` holds
     * each number below size * size once, and decides which pixels take one step more than the others. */
    void (*nudge)(uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size, int count,
                  const int32_t *changes, const int16_t *dither);

    /* Moves samples of 8 + `extra_bits` bits by whole 8-bit steps, from where they round to `before` to where they
     * round to `after`, and never into a reserved code. */
    void (*follow)(uint16_t *samples, const uint8_t *before, const uint8_t *after, int count, int extra_bits);
};

void vq_markers_fill_c(struct vq_markers *slots);
void vq_markers_fill_avx2(struct vq_markers *slots);
void vq_markers_fill_neon(struct vq_markers *slots);

/* The plain versions, with which the SIMD paths finish what does not fill a vector. */
void vq_project_c(const uint8_t *pixels, ptrdiff_t stride, const uint8_t *mask, ptrdiff_t mask_stride, int size,
                  int count, int32_t *amplitudes);
int vq_tally_c(const int32_t *amplitudes, const uint8_t *bits, int count, uint32_t scale, uint32_t offset,
               int16_t *scores, int16_t *errors);
int vq_roughness_c(const uint8_t *before, const uint8_t *middle, const uint8_t *after, int count);
void vq_follow_c(uint16_t *samples, const uint8_t *before, const uint8_t *after, int count, int extra_bits);

/* A pixel XOR 255 is 255 minus the pixel, so the sum of a block XOR its mask is its amplitude plus this. */
static inline int vq_mask_bias(int size)
{
    return 255 * size * size / 2;
}

#endif
