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

static uint32_t quarter_over(const uint8_t *top, ptrdiff_t stride, uint8_t *r2)
{
    uint8_t r1[2][VQ_R1_WIDTH];
    vq_halve_c(top, top + stride, r1[0], VQ_R1_WIDTH);
    vq_halve_c(top + 2 * stride, top + 3 * stride, r1[1], VQ_R1_WIDTH);
    return halve_over(r1[0], r1[1], r2);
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

static struct vq_r3_figures replace_r3(const uint8_t *fresh, uint8_t *r3)
{
    struct vq_r3_figures figures = {0};
    for (int x = 0; x < VQ_R3_WIDTH * VQ_R3_HEIGHT; x++) {
        const uint32_t change = abs(fresh[x] - r3[x]);
        figures.peak_change = change > figures.peak_change ? change : figures.peak_change;
        figures.sum += fresh[x];
        figures.squares += fresh[x] * fresh[x];
        r3[x] = fresh[x];
    }
    return figures;
}

void vq_pyramid_fill_c(struct vq_pyramid *slots)
{
    for (int difference = 3; difference < 256; difference++)
        vq_edge_weights[difference] = (uint8_t)lround(VQ_EDGE_STEPS * log2(difference - 1));
    slots->halve = vq_halve_c;
    slots->halve_over = halve_over;
    slots->quarter_over = quarter_over;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->replace_r3 = replace_r3;
}
