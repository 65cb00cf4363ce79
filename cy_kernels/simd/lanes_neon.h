/* Small NEON steps that several kernels take, with what ARMv7 needs in place of aarch64's instructions. */
#ifndef VQ_LANES_NEON_H
#define VQ_LANES_NEON_H

#include <arm_neon.h>
#include <stddef.h>

/* Loads 16 bytes and steps past them. ARMv7 does that in one instruction, but has no offsets, and the compiler would
 * work out each address anew if it could see through the pointer. */
static inline uint8x16_t take(const uint8_t **from)
{
    uint8x16_t bytes = vld1q_u8(*from);
    *from += 16;
#ifndef __aarch64__
    __asm__("" : "+r"(*from));
#endif
    return bytes;
}

static inline void put(uint8_t **to, uint8x16_t bytes)
{
    vst1q_u8(*to, bytes);
    *to += 16;
#ifndef __aarch64__
    __asm__("" : "+r"(*to));
#endif
}

/* Hides a pointer's step from the compiler, which then makes it a part of the load or the store before. */
static inline uint8_t *stepped(const uint8_t *pointer, ptrdiff_t step)
{
    pointer += step;
    __asm__("" : "+r"(pointer));
    return (uint8_t *)pointer;
}

/* `take` for 64 bytes. */
static inline uint8x16x4_t take_four(const uint8_t **from)
{
#ifdef __aarch64__
    const uint8x16x4_t bytes = vld1q_u8_x4(*from);
    *from = stepped(*from, sizeof(bytes));
    return bytes;
#else
    const uint8x16_t first = take(from), second = take(from), third = take(from);
    return (uint8x16x4_t){{first, second, third, take(from)}};
#endif
}

/* The only loads that fill a table's two or four `registers` at once on ARMv7 deal the bytes out to them in turn.
 * This says where in the table each of these `places` then is. */
static inline uint8x16_t dealt(uint8x16_t places, int registers)
{
    const uint8x16_t in_turn = vsliq_n_u8(registers == 2 ? vshrq_n_u8(places, 1) : vshrq_n_u8(places, 2), places, 3);
    return vbslq_u8(vdupq_n_u8(8 * registers - 1), in_turn, places);
}

static inline int16x8_t add_high_products(int16x8_t sums, int8x16_t a, int8x16_t b)
{
#ifdef __aarch64__
    return vmlal_high_s8(sums, a, b);
#else
    return vmlal_s8(sums, vget_high_s8(a), vget_high_s8(b));
#endif
}

static inline uint32_t total(uint32x4_t sums)
{
#ifdef __aarch64__
    return vaddvq_u32(sums);
#else
    uint32x2_t half = vadd_u32(vget_low_u32(sums), vget_high_u32(sums));
    return vget_lane_u32(vpadd_u32(half, half), 0);
#endif
}

static inline uint64_t wide_total(uint64x2_t sums)
{
    return vgetq_lane_u64(sums, 0) + vgetq_lane_u64(sums, 1);
}

/* Two sums, since an in-order core would wait for a single one. */
struct products {
    uint32x4_t low, high;
};

static inline struct products no_products(void)
{
    return (struct products){vdupq_n_u32(0), vdupq_n_u32(0)};
}

static inline void add_products(struct products *sums, uint8x16_t a, uint8x16_t b)
{
    sums->low = vpadalq_u16(sums->low, vmull_u8(vget_low_u8(a), vget_low_u8(b)));
    sums->high = vpadalq_u16(sums->high, vmull_u8(vget_high_u8(a), vget_high_u8(b)));
}

static inline void add_squared_errors(struct products *sums, uint8x16_t a, uint8x16_t b)
{
    uint8x16_t error = vabdq_u8(a, b);
    add_products(sums, error, error);
}

static inline uint32x4_t product_lanes(struct products sums)
{
    return vaddq_u32(sums.low, sums.high);
}

#endif
