/* The two directions of a resampling filter, a row at a time. */
#ifndef VQ_FILTERING_H
#define VQ_FILTERING_H

#include <stdint.h>

/* A pixel's weights add up to 1 << VQ_FILTER_BITS, and their sizes to less than twice that. So a sum fits 16 signed
 * bits, once that of a picture at level 128 is taken off. */
enum { VQ_FILTER_BITS = 7, VQ_FILTER_MIDDLE = 128 << VQ_FILTER_BITS, VQ_MAX_TAPS = 64 };
/* Across a row, a group of pixels shares a start, and a run is made at a time. So many more bytes may be read. */
enum { VQ_FILTER_GROUP = 8, VQ_FILTER_RUN = 32, VQ_FILTER_OVERREAD = 128 };

/* `count` pixels, in whole runs, with `pairs` pairs of taps each. A pixel's first pair lies at its two `picks`, which
 * are below `span`, from its group's start; each further pair lies one pixel on. The taps of a pair are far apart, so
 * that their weights come to at most 128. Those are stored as [group][pair][pixel][2], as vectors take them. */
struct vq_across {
    const int32_t *starts;
    const uint8_t *picks;
    const int8_t *weights;
    int pairs, span, count;
};

struct vq_filtering {
    /* One row from `taps` weighted rows. The weights fall from first to last, and none is 0. */
    void (*down)(const uint8_t *const *rows, const int8_t *weights, int taps, uint8_t *out, int width);
    void (*across)(const uint8_t *row, const struct vq_across *filter, uint8_t *out);
};

/* The plain C, for the sizes that suit no vector. */
void vq_filter_down_c(const uint8_t *const *rows, const int8_t *weights, int taps, uint8_t *out, int width);
void vq_filter_across_c(const uint8_t *row, const struct vq_across *filter, uint8_t *out);

void vq_filtering_fill_c(struct vq_filtering *slots);
void vq_filtering_fill_avx2(struct vq_filtering *slots);
void vq_filtering_fill_neon(struct vq_filtering *slots);

#endif
