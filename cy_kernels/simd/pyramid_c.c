#include "pyramid.h"

#include <math.h>
#include <stdlib.h>

static uint8_t edge_weights[256];

static void halve(const uint8_t *top, const uint8_t *bottom, uint8_t *out, int count)
{
    for (int x = 0; x < count; x++)
        out[x] = (top[2 * x] + top[2 * x + 1] + bottom[2 * x] + bottom[2 * x + 1] + 2) >> 2;
}

static uint32_t edges(const uint8_t *row, const uint8_t *above, uint32_t *columns)
{
    uint32_t sum = 0;
    for (int x = 0; x < VQ_R1_WIDTH - 1; x++)
        columns[x] += edge_weights[abs(row[x + 1] - row[x])];
    for (int x = 0; x < VQ_R1_WIDTH; x++)
        sum += edge_weights[abs(row[x] - above[x])];
    return sum;
}

/* How much of [start, start + length) lies in the pixel that spans `unit` from `pixel * unit`. */
static int overlap(int start, int length, int pixel, int unit)
{
    int from = pixel * unit > start ? pixel * unit : start;
    int to = (pixel + 1) * unit < start + length ? (pixel + 1) * unit : start + length;
    return to - from;
}

/* An R3 cell is 15/4 R2 pixels wide and 45/16 high. */
static void shrink(const uint8_t *r2, uint8_t *r3)
{
    for (int y = 0; y < VQ_R3_HEIGHT; y++) {
        uint16_t strip[VQ_R2_WIDTH] = {0};
        for (int row = 45 * y / 16; 16 * row < 45 * (y + 1); row++) {
            int weight = overlap(45 * y, 45, row, 16);
            for (int x = 0; x < VQ_R2_WIDTH; x++)
                strip[x] += weight * r2[row * VQ_R2_WIDTH + x];
        }
        for (int x = 0; x < VQ_R3_WIDTH; x++) {
            uint32_t sum = 0;
            for (int column = 15 * x / 4; 4 * column < 15 * (x + 1); column++)
                sum += overlap(15 * x, 15, column, 4) * strip[column];
            r3[y * VQ_R3_WIDTH + x] = (sum + 15 * 45 / 2) / (15 * 45);
        }
    }
}

static int peak_change(const uint8_t *a, const uint8_t *b, int count)
{
    int peak = 0;
    for (int x = 0; x < count; x++)
        peak = abs(a[x] - b[x]) > peak ? abs(a[x] - b[x]) : peak;
    return peak;
}

static uint8_t filtered(int32_t sum)
{
    sum = (sum + (1 << (VQ_FILTER_BITS - 1))) >> VQ_FILTER_BITS;
    return sum < 0 ? 0 : sum > 255 ? 255 : sum;
}

static void filter_down(const uint8_t *const *rows, const int16_t *weights, int taps, uint8_t *out, int width)
{
    for (int x = 0; x < width; x++) {
        int32_t sum = 0;
        for (int tap = 0; tap < taps; tap++)
            sum += weights[tap] * rows[tap][x];
        out[x] = filtered(sum);
    }
}

static void filter_across(const uint8_t *row, const int32_t *starts, const int16_t *weights, int taps, uint8_t *out)
{
    for (int x = 0; x < VQ_R1_WIDTH; x++) {
        int32_t sum = 0;
        for (int tap = 0; tap < taps; tap++)
            sum += weights[x * taps + tap] * row[starts[x] + tap];
        out[x] = filtered(sum);
    }
}

void vq_pyramid_fill_c(struct vq_pyramid *slots)
{
    for (int difference = 3; difference < 256; difference++)
        edge_weights[difference] = (uint8_t)lround(VQ_EDGE_STEPS * log2(difference - 1));
    slots->halve = halve;
    slots->edges = edges;
    slots->shrink = shrink;
    slots->peak_change = peak_change;
    slots->filter_down = filter_down;
    slots->filter_across = filter_across;
}
