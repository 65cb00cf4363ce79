"""Reduces each picture of a clip as the probe would, and writes the pack."""

from collections.abc import Callable, Iterator

from cy_kernels.pyramid import Pyramid
from host_tools.media.clip import Clip
from probe.errors import InputError
from probe.files import StrPath, atomic_output
from probe.reference.pack import write_pack
from probe.reference.reduced import ReducedFrame, reduce_scanned
from probe.video.chroma import ChromaClock, sample_chroma


def pack_clip(clip: Clip, output: StrPath, *, progress: Callable[[], object] = lambda: None) -> int:
    """Write the pack of `clip` and return how many frames it holds. `progress` is called after each."""
    with atomic_output(output, inputs=[clip.path] if clip.path else []) as partial:
        count = write_pack(partial, _reduced(clip, progress), clip.format.rate)
        if not count:
            raise InputError(f"{clip.name} holds no picture")
    return count


def _reduced(clip: Clip, progress: Callable[[], object]) -> Iterator[ReducedFrame]:
    shape, clock = None, ChromaClock()
    for picture in clip:
        luma = picture.luma8
        if luma.shape != shape:
            shape, pyramid = luma.shape, Pyramid(luma.shape[1], luma.shape[0])
        pyramid.scan(luma)
        chroma = sample_chroma(picture.planes, picture.format) if clock.is_due(clip.format.rate) else None
        yield reduce_scanned(pyramid, chroma)
        progress()
