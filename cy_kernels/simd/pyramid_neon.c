#include "pyramid.h"

void vq_pyramid_fill_neon(struct vq_pyramid *slots)
{
    (void)slots;
}
