"""Pixels in, numbers out: SIMD kernels chosen at run time."""
