/* The sums behind the luma features of NTIA's General Model. Clauses are those of NTIA Report 02-392.
 *
 * Samples have VQ_VQM_DEPTH bits. Every plane of one call has the same stride, which counts samples, and `width` is a
 * multiple of VQ_VQM_STEP. Only the host needs this family, so it has its own module and is not in the shared table.
 */
#ifndef VQ_VQM_H
#define VQ_VQM_H

#include <stddef.h>
#include <stdint.h>

/* With 10 bits, a sum of 13 samples fits 16 bits and the filter's whole response fits 32. */
enum { VQ_VQM_DEPTH = 10, VQ_VQM_TAP_BITS = 18, VQ_VQM_STEP = 16 };

/* Clause 6.3: the sides of the regions of the gradient and colour features, and of contrast and motion. */
enum { VQ_VQM_BLOCK = 8, VQ_VQM_SMALL_BLOCK = 4 };

/* Clause 4.2.1: the 13x13 edge filter is a plain sum one way. The other way it has these weights from its centre on,
 * and their negatives before it. */
enum { VQ_VQM_REACH = 6 };
#define VQ_VQM_TAP(weight) ((int16_t)((weight) * (1 << VQ_VQM_TAP_BITS) + 0.5))
static const int16_t vq_vqm_taps[VQ_VQM_REACH] = {VQ_VQM_TAP(.0696751), VQ_VQM_TAP(.0957739), VQ_VQM_TAP(.0768961),
                                                  VQ_VQM_TAP(.0427401), VQ_VQM_TAP(.0173446), VQ_VQM_TAP(.0052625)};

/* The order of a block's four sums. R is the gradient's magnitude, and ATI the absolute change of a pixel. */
enum { VQ_VQM_R, VQ_VQM_R_SQUARED, VQ_VQM_HV, VQ_VQM_DIAGONAL, VQ_VQM_SUMS };
enum { VQ_VQM_Y, VQ_VQM_Y_SQUARED, VQ_VQM_ATI, VQ_VQM_ATI_SQUARED };

/* Clause 4.2.2: a gradient has a direction if its square is at least `least_square`. It is horizontal or vertical if
 * the squares of its lesser and its greater part are in a ratio under `tangent_square`. */
struct vq_vqm_directions {
    float least_square, tangent_square;
};

struct vq_vqm {
    /* out[x] is the sum of the 13 samples centred on row[x]. */
    void (*sum_across)(const int16_t *row, int width, int16_t *out);
    /* Moves the sums of 13 rows down by one: out = above + entering - leaving. */
    void (*slide_down)(const int16_t *above, const int16_t *entering, const int16_t *leaving, int width, int16_t *out);
    /* Adds to the sums of one row of blocks, given its sums of 13 down and of 13 across. R is in units of
     * 2^-VQ_VQM_TAP_BITS samples. */
    void (*add_gradients)(const int16_t *down, const int16_t *across, ptrdiff_t stride, int width,
                          struct vq_vqm_directions directions, float *sums);
    /* Adds to the sums of one row of small blocks. */
    void (*add_levels)(const int16_t *luma, const int16_t *before, ptrdiff_t stride, int width, uint32_t *sums);
};

/* The caller has checked that the CPU has AVX2 if it asks for it. */
const struct vq_vqm *vq_vqm_slots(int avx2);
extern const struct vq_vqm vq_vqm_avx2;

/* These two are the same on every path. The first brings a row of `depth` bits to VQ_VQM_DEPTH. */
void vq_vqm_rescale(const void *row, int depth, int width, int16_t *out);
/* Adds `weight` times the difference of two rows of `depth` bits to `sums`. */
void vq_vqm_add_differences(const void *a, const void *b, int depth, int width, int weight, int32_t *sums);

#endif
