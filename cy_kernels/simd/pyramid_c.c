#include "pyramid.h"

#include <math.h>
#include <stdlib.h>

uint8_t vq_edge_weights[256];

static inline uint8_t square_mean(const uint8_t *top, const uint8_t *bottom, int x)
{
    return (top[2 * x] + top[2 * x + 1] + bottom[2 * x] + bottom[2 * x + 1] + 2) >> 2;
}

void vq_halve_c(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    for (int x = 0; x < count; x++)
        out[x] = square_mean(top, bottom, x);
}

static uint32_t halve_over(const uint8_t *top, const uint8_t *bottom, uint8_t *r2)
{
    uint32_t sum = 0;
    for (int x = 0; x < VQ_R2_WIDTH; x++) {
        int level = square_mean(top, bottom, x);
        sum += (level - r2[x]) * (level - r2[x]);
        r2[x] = level;
    }
    return sum;
}

static uint32_t edges(const uint8_t *row, const uint8_t *above, uint32_t columns[VQ_EDGE_CYCLE])
{
    uint32_t sum = 0;
    for (int start = 0; start < VQ_R1_WIDTH; start += VQ_EDGE_CYCLE)
        for (int x = start; x < start + VQ_EDGE_CYCLE; x++) {
            sum += vq_edge_weights[abs(row[x] - above[x])];
            columns[x - start] += vq_edge_weights[abs(row[x + 1] - row[x])];
        }
    return sum;
}

static void shrink(const uint8_t *const rows[VQ_CELL_ROWS], const uint8_t weights[VQ_CELL_ROWS], uint8_t *out)
{
    uint16_t strip[VQ_R2_WIDTH] = {0};
    for (int row = 0; row < VQ_CELL_ROWS; row++)
        for (int x = 0; x < VQ_R2_WIDTH; x++)
            strip[x] += weights[row] * rows[row][x];
    for (int x = 0; x < VQ_R3_WIDTH; x++) {
        uint32_t sum = 0;
        for (int quarter = 0; quarter < VQ_CELL_QUARTERS; quarter++)
            sum += strip[(VQ_CELL_QUARTERS * x + quarter) >> 2];
        out[x] = (sum + VQ_CELL_AREA / 2) / VQ_CELL_AREA;
    }
}

static int peak_change(const uint8_t *a, const uint8_t *b)
{
    int peak = 0;
    for (int x = 0; x < VQ_R3_WIDTH * VQ_R3_HEIGHT; x++)
        peak = abs(a[x] - b[x]) > peak ? abs(a[x] - b[x]) : peak;
    return peak;
}

static uint8_t filtered(int32_t sum)
{
    sum = (sum + (1 << (VQ_FILTER_BITS - 1))) >> VQ_FILTER_BITS;
    return sum < 0 ? 0 : sum > 255 ? 255 : sum;
}

void vq_filter_down_c(const uint8_t *const *rows, const int16_t *weights, int taps, uint8_t *out, int width)
{
    for (int x = 0; x < width; x++) {
        int32_t sum = 0;
        for (int tap = 0; tap < taps; tap++)
            sum += weights[tap] * rows[tap][x];
        out[x] = filtered(sum);
    }
}

void vq_filter_across_c(const uint8_t *row, const int32_t *starts, const int16_t *weights, int taps, uint8_t *out)
{
    const int pairs = (taps + 1) / 2;
    for (int x = 0; x < VQ_R1_WIDTH; x++) {
        const int16_t *pair = weights + 2 * (x / VQ_FILTER_GROUP * VQ_FILTER_GROUP * pairs + x % VQ_FILTER_GROUP);
        int32_t sum = 0;
        for (int tap = 0; tap < taps; tap += 2, pair += 2 * VQ_FILTER_GROUP)
            sum += pair[0] * row[starts[x] + tap] + pair[1] * row[starts[x] + tap + 1];
        out[x] = filtered(sum);
    }
}

void vq_pyramid_fill_c(struct vq_pyramid *slots)
{
    for (int difference = 3; difference < 256; difference++)
        vq_edge_weights[difference] = (uint8_t)lround(VQ_EDGE_STEPS * log2(difference - 1));
    slots->halve = vq_halve_c;
    slots->halve_over = halve_over;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->peak_change = peak_change;
    slots->filter_down = vq_filter_down_c;
    slots->filter_across = vq_filter_across_c;
}
