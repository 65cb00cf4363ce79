/* BT.1907's reduced pictures (clause 2.1) and edge sums (clause 2.6), a row at a time. */
#ifndef VQ_PYRAMID_H
#define VQ_PYRAMID_H

#include <stddef.h>
#include <stdint.h>

enum { VQ_R1_WIDTH = 960, VQ_R1_HEIGHT = 540, VQ_R2_WIDTH = 480, VQ_R2_HEIGHT = 270 };
enum { VQ_R3_WIDTH = 128, VQ_R3_HEIGHT = 96 };

/* An R3 cell is 15/4 R2 pixels wide and 45/16 high, so it has a part in at most four rows. */
enum { VQ_CELL_QUARTERS = 15, VQ_CELL_SIXTEENTHS = 45, VQ_CELL_ROWS = 4 };
enum { VQ_CELL_AREA = VQ_CELL_QUARTERS * VQ_CELL_SIXTEENTHS };

/* An edge's weight is log2(max(1, |difference| - 1)) in steps of 1/31: the scale at which the logarithms of the
 * small differences, which are nearly all of them, come closest to whole numbers. */
enum { VQ_EDGE_STEPS = 31 };
extern uint8_t vq_edge_weights[256];

/* Columns this far apart share a sum: a multiple of both block periods, and of the lanes in a vector. */
enum { VQ_EDGE_CYCLE = 24 };

/* The largest change of a cell, and the sums of the new levels and of their squares. */
struct vq_r3_figures {
    uint32_t peak_change, sum, squares;
};

struct vq_pyramid {
    /* The rounded means of `count` 2x2 squares. */
    void (*halve)(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count);
    /* Halves two R1 rows over the last picture's R2 row, and returns the sum of the squared changes. */
    uint32_t (*halve_over)(const uint8_t *top, const uint8_t *bottom, uint8_t *r2);
    /* The same straight from four rows of 1920 pixels, `stride` apart. */
    uint32_t (*quarter_over)(const uint8_t *top, ptrdiff_t stride, uint8_t *r2);
    /* Adds the weight of the edge right of each pixel of an R1 row to `columns`, and returns the weight of the edges
     * between the row and the one `above`. One more pixel follows the row, equal to its last. */
    uint32_t (*edges)(const uint8_t *row, const uint8_t *above, uint32_t columns[VQ_EDGE_CYCLE]);
    /* An R3 row as the area mean of R2 rows, whose weights are in sixteenths. */
    void (*shrink)(const uint8_t *const rows[VQ_CELL_ROWS], const uint8_t weights[VQ_CELL_ROWS], uint8_t *out);
    /* Puts an R3 picture over the last one. */
    struct vq_r3_figures (*replace_r3)(const uint8_t *fresh, uint8_t *r3);
};

/* The plain C, for the sizes that suit no vector. */
void vq_halve_c(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count);

void vq_pyramid_fill_c(struct vq_pyramid *slots);
void vq_pyramid_fill_avx2(struct vq_pyramid *slots);
void vq_pyramid_fill_neon(struct vq_pyramid *slots);

#endif
