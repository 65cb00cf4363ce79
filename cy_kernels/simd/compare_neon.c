#include "compare.h"

void vq_compare_fill_neon(struct vq_compare *slots)
{
    (void)slots;
}
