/* BT.1907's reduced pictures (clause 2.1) and edge sums (clause 2.6), a row at a time. */
#ifndef VQ_PYRAMID_H
#define VQ_PYRAMID_H

#include <stddef.h>
#include <stdint.h>

enum { VQ_R1_WIDTH = 960, VQ_R1_HEIGHT = 540, VQ_R2_WIDTH = 480, VQ_R2_HEIGHT = 270 };
enum { VQ_R3_WIDTH = 128, VQ_R3_HEIGHT = 96 };

/* An edge's weight is log2(max(1, |difference| - 1)) in steps of 1/31: the scale at which the logarithms of the
 * small differences, which are nearly all of them, come closest to whole numbers. */
enum { VQ_EDGE_STEPS = 31 };

/* The weights of a resampling filter add up to 1 << VQ_FILTER_BITS. */
enum { VQ_FILTER_BITS = 14 };

struct vq_pyramid {
    /* The rounded means of `count` 2x2 squares. */
    void (*halve)(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count);
    /* Adds the weight of the edge right of each pixel of an R1 row to `columns`, and returns the weight of the edges
     * between the row and the one `above`. */
    uint32_t (*edges)(const uint8_t *row, const uint8_t *above, uint32_t *columns);
    /* R3 as the area mean of R2. */
    void (*shrink)(const uint8_t *r2, uint8_t *r3);
    /* The largest absolute difference. */
    int (*peak_change)(const uint8_t *a, const uint8_t *b, int count);
    /* One row from `taps` weighted rows. */
    void (*filter_down)(const uint8_t *const *rows, const int16_t *weights, int taps, uint8_t *out, int width);
    /* An R1 row; pixel x comes from `taps` weighted pixels that begin at row[starts[x]]. */
    void (*filter_across)(const uint8_t *row, const int32_t *starts, const int16_t *weights, int taps, uint8_t *out);
};

void vq_pyramid_fill_c(struct vq_pyramid *slots);
void vq_pyramid_fill_avx2(struct vq_pyramid *slots);
void vq_pyramid_fill_neon(struct vq_pyramid *slots);

#endif
