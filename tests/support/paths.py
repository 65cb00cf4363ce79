"""The harness that gives every SIMD path the same data."""

import pickle
from contextlib import contextmanager

import numpy as np

from cy_kernels.dispatch import available_paths, simd_path, use_path

KINDS = ["noise", "gentle", "zeros", "ones", "extremes"]


@contextmanager
def on_path(name):
    before = simd_path()
    use_path(name)
    try:
        yield
    finally:
        use_path(before)


def on_every_path(work):
    """Return what `work` gives in plain C, having checked that every other path gives exactly the same."""
    results = {}
    for name in available_paths():
        with on_path(name):
            results[name] = work()
    for name, result in results.items():
        # numpy's comparison names the place, but is slow under QEMU.
        if pickle.dumps(result) != pickle.dumps(results["scalar"]):
            np.testing.assert_equal(result, results["scalar"], f"{name} differs from plain C")
    return results["scalar"]


def plane(kind, width, height, seed=0, dtype=np.uint8):
    """An unaligned plane with an odd gap between rows, upside down for odd seeds.

    It ends its allocation, where a sanitizer watches, and the gaps hold values that would spoil a sum.
    """
    rng, top = np.random.default_rng([seed, width, height]), np.iinfo(dtype).max
    view = np.full((height, width + 1 + 2 * (seed % 4)), 0x5A, dtype)[:, -width:]
    if kind in ("zeros", "ones"):
        view[:] = top * (kind == "ones")
    else:
        noise = np.frombuffer(rng.bytes(view.nbytes), dtype).reshape(height, width)
        view[:] = {"noise": noise, "gentle": 100 + (noise >> 3), "extremes": (noise & 1) * dtype(top)}[kind]
    return view[::-1] if seed % 2 else view
