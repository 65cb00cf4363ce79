/* The two directions of a resampling filter. */
#ifndef VQ_FILTERING_H
#define VQ_FILTERING_H

#include <stddef.h>
#include <stdint.h>

/* A pixel's weights add up to 1 << VQ_FILTER_BITS, and their sizes to less than twice that. So a sum fits 16 signed
 * bits, once that of a picture at level 128 is taken off. */
enum { VQ_FILTER_BITS = 7, VQ_FILTER_MIDDLE = 128 << VQ_FILTER_BITS, VQ_MAX_TAPS = 64 };
/* Across a row, a group of pixels shares a start, and a run is made at a time. So many more bytes may be read. */
enum { VQ_FILTER_GROUP = 8, VQ_FILTER_RUN = 16, VQ_FILTER_OVERREAD = 128 };

/* `count` pixels, in whole runs, with `pairs` pairs of taps each. A pixel's first pair lies at its two `picks`, which
 * are below `span`, from its group's start; each further pair lies one pixel on. The taps of a pair are far apart, so
 * that their weights come to at most 128. Those are stored as [group][pair][pixel][2], as vectors take them. */
struct vq_across {
    const int32_t *starts;
    const uint8_t *picks;
    const int8_t *weights;
    int pairs, span, count;
};

/* `count` rows to filter across, and where their results go. */
struct vq_strip {
    const uint8_t *in;
    uint8_t *out;
    ptrdiff_t in_stride, out_stride;
    int count;
};

struct vq_filtering {
    /* One row from `taps` weighted rows, XORed with `flip`, which is 0 or 128. The weights fall, and none is 0. */
    void (*down)(const uint8_t *const *rows, const int8_t *weights, int taps, int flip, uint8_t *out, int width);
    void (*across)(const struct vq_strip *strip, const struct vq_across *filter);
    /* `across` takes its pixels XORed with this. NEON multiplies signed weights only by signed pixels. */
    int flip;
};

/* The plain C, for the sizes that suit no vector. */
void vq_filter_down_c(const uint8_t *const *rows, const int8_t *weights, int taps, int flip, uint8_t *out, int width);
void vq_filter_across_c(const struct vq_strip *strip, const struct vq_across *filter, int flip);

void vq_filtering_fill_c(struct vq_filtering *slots);
void vq_filtering_fill_avx2(struct vq_filtering *slots);
void vq_filtering_fill_neon(struct vq_filtering *slots);

#endif
