/* The arithmetic of the check on field order, on a few thousand pixels. The compiler vectorises it well enough. */
#ifndef VQ_FIELD_ORDER_H
#define VQ_FIELD_ORDER_H

#include <stddef.h>
#include <stdint.h>

/* A sample is so many lines in a row, each of `count` pixels, one line after the other. */
enum { VQ_SAMPLE_LINES = 5 };

void vq_gather(const uint8_t *row, ptrdiff_t step, int count, uint8_t *out);
/* Counts the pixels whose outer two levels are the more alike by `min_lead`, and those whose inner two are. */
void vq_count_votes(const uint8_t *const levels[4], int count, uint8_t min_lead, int votes[2]);
/* Copies a sample, with 0 where its lines differ by no more than `factor` times their change. */
void vq_keep_still(const uint8_t *lines, const uint8_t *later, int count, uint8_t factor, uint8_t *out);
/* The top or the bottom field of a sample, at its middle line. */
void vq_middle_line(const uint8_t *lines, int count, int top, uint8_t *out);

#endif
