#include "pyramid.h"

void vq_pyramid_fill_avx2(struct vq_pyramid *slots)
{
    (void)slots;
}
