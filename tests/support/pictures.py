"""Seeded pictures that need numpy only."""

import numpy as np


def texture(width, height, seed=0):
    """A picture with detail at every scale, like a natural one, inside the video range."""
    rng = np.random.default_rng(seed)
    total = np.zeros((height, width), np.float32)
    for cell, weight in ((96, 90), (32, 55), (11, 35), (4, 22), (1, 6)):
        grid = rng.random((height // cell + 2, width // cell + 2), np.float32) - 0.5
        for axis, size in enumerate((height, width)):
            whole, part = np.divmod(np.arange(size), cell)
            blend = np.expand_dims(part / cell, 1 - axis).astype(np.float32)
            grid = grid.take(whole, axis) * (1 - blend) + grid.take(whole + 1, axis) * blend
        total += weight * grid
    return np.clip(total + 126, 16, 235).astype(np.uint8)


def panning(count, width=1920, height=1080, seed=0, step=(5, 2)):
    """`count` views of one texture, moving by `step` pixels a frame."""
    scene = texture(width + step[0] * count, height + step[1] * count, seed)
    return [scene[n * step[1] :, n * step[0] :][:height, :width] for n in range(count)]


def programme(count, width=480, height=270, seed=0):
    """Two halves that pan different ways, so that no shift of one frame looks like another frame."""
    upper = panning(count, width, height // 2, seed, step=(3, 1))
    lower = panning(count, width, height - height // 2, seed + 1000, step=(2, 0))
    return [np.vstack(halves) for halves in zip(upper, reversed(lower), strict=True)]


def noisy(picture, sigma, seed=0):
    noise = np.random.default_rng(seed).standard_normal(picture.shape, np.float32) * sigma
    return np.clip(np.rint(picture + noise), 0, 255).astype(np.uint8)


def write_y4m(path, pictures, rate="25:1"):
    """Write 8-bit luma planes as 4:2:0 with grey chroma, and return `path`."""
    with path.open("wb") as file:
        for number, luma in enumerate(pictures):
            height, width = luma.shape
            if number == 0:
                file.write(f"YUV4MPEG2 W{width} H{height} F{rate} Ip A1:1 C420jpeg\n".encode())
            file.write(b"FRAME\n" + luma.tobytes() + b"\x80" * (2 * ((width + 1) // 2) * ((height + 1) // 2)))
    return path


def drifted(pictures, start, x, y):
    """From `start` on, as a decoder shows them after a loss: a little out of place, with one patch gone grey."""
    shown = [np.roll(picture, (y, x), (0, 1)) for picture in pictures[start:]]
    for picture in shown:
        patch = picture[: len(picture) // 8, : picture.shape[1] // 2]
        patch[:] = patch.mean()
    return [*pictures[:start], *shown]
