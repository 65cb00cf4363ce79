/* The one function table. Plain C fills every slot; a SIMD path then overrides those that it has.
 *
 * A family F declares its slots in F.h, and fills them in F_c.c, F_avx2.c and F_neon.c. Only the last two are
 * compiled for their extension, and nothing in them runs until the CPU is known to have it.
 */
#ifndef VQ_TABLE_H
#define VQ_TABLE_H

enum vq_path { VQ_SCALAR, VQ_AVX2, VQ_NEON, VQ_PATH_COUNT };

struct vq_table {
    const struct vq_compare *compare;
    const struct vq_filtering *filtering;
    const struct vq_markers *markers;
    const struct vq_pyramid *pyramid;
    const struct vq_sketch *sketch;
    const struct vq_unpack *unpack;
};

/* Fills the table of `path` and returns it, or NULL if this build or this CPU lacks the path. Call it once a path. */
const struct vq_table *vq_fill_table(enum vq_path path);

#endif
