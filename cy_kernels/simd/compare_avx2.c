#include "compare.h"

void vq_compare_fill_avx2(struct vq_compare *slots)
{
    (void)slots;
}
