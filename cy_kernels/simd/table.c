#include "table.h"

#include <stddef.h>

#include "compare.h"
#include "filtering.h"
#include "markers.h"
#include "pyramid.h"
#include "sketch.h"
#include "unpack.h"

#if defined(VQ_BUILD_NEON) && defined(__arm__)
#include <sys/auxv.h>
#endif

struct families {
    struct vq_compare compare;
    struct vq_filtering filtering;
    struct vq_markers markers;
    struct vq_pyramid pyramid;
    struct vq_sketch sketch;
    struct vq_unpack unpack;
};

static void fill_c(struct families *all)
{
    vq_compare_fill_c(&all->compare);
    vq_filtering_fill_c(&all->filtering);
    vq_markers_fill_c(&all->markers);
    vq_pyramid_fill_c(&all->pyramid);
    vq_sketch_fill_c(&all->sketch);
    vq_unpack_fill_c(&all->unpack);
}

static int override_avx2(struct families *all)
{
#ifdef VQ_BUILD_AVX2
    if (__builtin_cpu_supports("avx2")) {
        vq_compare_fill_avx2(&all->compare);
        vq_filtering_fill_avx2(&all->filtering);
        vq_markers_fill_avx2(&all->markers);
        vq_pyramid_fill_avx2(&all->pyramid);
        vq_sketch_fill_avx2(&all->sketch);
        vq_unpack_fill_avx2(&all->unpack);
        return 1;
    }
#endif
    (void)all;
    return 0;
}

static int override_neon(struct families *all)
{
#ifdef VQ_BUILD_NEON
#ifdef __arm__
    if (!(getauxval(AT_HWCAP) & HWCAP_ARM_NEON))
        return 0;
#endif
    vq_compare_fill_neon(&all->compare);
    vq_filtering_fill_neon(&all->filtering);
    vq_markers_fill_neon(&all->markers);
    vq_pyramid_fill_neon(&all->pyramid);
    vq_sketch_fill_neon(&all->sketch);
    vq_unpack_fill_neon(&all->unpack);
    return 1;
#else
    (void)all;
    return 0;
#endif
}

const struct vq_table *vq_fill_table(enum vq_path path)
{
    static struct families slots[VQ_PATH_COUNT];
    static struct vq_table tables[VQ_PATH_COUNT];
    struct families *all = &slots[path];

    fill_c(all);
    if ((path == VQ_AVX2 && !override_avx2(all)) || (path == VQ_NEON && !override_neon(all)))
        return NULL;
    tables[path] = (struct vq_table){
        &all->compare, &all->filtering, &all->markers, &all->pyramid, &all->sketch, &all->unpack,
    };
    return &tables[path];
}
