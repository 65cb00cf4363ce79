#include "field_order.h"

static inline uint8_t larger(uint8_t a, uint8_t b)
{
    return a > b ? a : b;
}

static inline uint8_t smaller(uint8_t a, uint8_t b)
{
    return a < b ? a : b;
}

static inline uint8_t distance(uint8_t a, uint8_t b)
{
    return larger(a, b) - smaller(a, b);
}

void vq_gather(const uint8_t *row, ptrdiff_t step, int count, uint8_t *out)
{
#pragma GCC unroll 8
    for (int x = 0; x < count; x++, row += step)
        out[x] = *row;
}

void vq_count_votes(const uint8_t *const levels[4], int count, uint8_t min_lead, int votes[2])
{
    int outer = 0, inner = 0;
    for (int x = 0; x < count; x++) {
        const int16_t lead = distance(levels[1][x], levels[2][x]) - distance(levels[0][x], levels[3][x]);
        outer += lead >= min_lead;
        inner += lead <= -min_lead;
    }
    votes[0] = outer;
    votes[1] = inner;
}

void vq_keep_still(const uint8_t *lines, const uint8_t *later, int count, uint8_t factor, uint8_t *out)
{
#pragma GCC ivdep
    for (ptrdiff_t x = 0; x < count; x++) {
        uint8_t change = 0, low = 255, high = 0;
        for (ptrdiff_t line = 0; line < VQ_SAMPLE_LINES; line++) {
            const uint8_t level = lines[line * count + x];
            change = larger(change, distance(level, later[line * count + x]));
            low = smaller(low, level);
            high = larger(high, level);
        }
        const uint8_t mask = (uint16_t)(factor * change) < (uint8_t)(high - low) ? 255 : 0;
        for (ptrdiff_t line = 0; line < VQ_SAMPLE_LINES; line++)
            out[line * count + x] = lines[line * count + x] & mask;
    }
}

void vq_middle_line(const uint8_t *restrict lines, int count, int top, uint8_t *restrict out)
{
    const uint8_t *second = lines + count, *third = second + count, *fourth = third + count, *fifth = fourth + count;
    for (int x = 0; x < count; x++)
        out[x] = top ? (lines[x] + 6 * third[x] + fifth[x] + 4) >> 3 : (second[x] + fourth[x] + 1) >> 1;
}
