"""Marks a whole clip or a live pipe."""

import time
from collections.abc import Callable, Mapping

from host_tools.mark.omissions import Omissions
from host_tools.media.planes import plane_arrays
from host_tools.media.reader import Clip, Picture, open_video
from host_tools.media.writer import open_writer
from probe.errors import InputError
from probe.files import StrPath
from probe.j147.inserter import Inserter
from probe.j147.profile import Profile, load_profile
from probe.video.chroma import sample_chroma
from probe.video.formats import LAYOUTS
from probe.video.frame import Frame


def mark(
    source: StrPath | Clip,
    output: StrPath,
    profile: Profile | StrPath,
    *,
    codec: str | None = None,
    codec_options: Mapping[str, str] | None = None,
    realtime: bool = False,
    on_frame: Callable[[Frame], object] = lambda _frame: None,
) -> int:
    """Write `source` to `output` with the markers of `profile` in its luma, and return the number of pictures.

    `on_frame` is given each marked picture as a probe would see it, for example by `Sketcher.add`.
    """
    profile = profile if isinstance(profile, Profile) else load_profile(profile)
    if not isinstance(source, Clip):
        with open_video(source) as clip:
            return mark(
                clip, output, profile, codec=codec, codec_options=codec_options, realtime=realtime, on_frame=on_frame
            )
    video = source.format
    inserter = Inserter(profile, video.width, video.height)
    with open_writer(output, source, codec=codec, codec_options=codec_options) as writer:
        omissions, start_s = Omissions(source, writer), time.monotonic()
        for picture in source:
            if realtime:
                time.sleep(max(0.0, start_s + picture.time_s - time.monotonic()))
            if (picture.format.width, picture.format.height) != (video.width, video.height):
                size = f"{picture.format.width}x{picture.format.height}"
                raise InputError(f"{source.name} changes to {size} at picture {writer.count}; markers need one size")
            marked = picture if source.stream is None else _writable(picture)
            luma = inserter.insert(marked.planes[0], LAYOUTS[picture.format.pixel_format].depth)
            writer.write_picture(marked)
            omissions.note(marked)
            on_frame(Frame(luma, picture.format, chroma=sample_chroma(picture.planes, picture.format)))
    return writer.count


def _writable(decoded: Picture) -> Picture:
    """A decoder may still predict from its picture, which is then copied, with its colour tags."""
    frame = decoded.frame
    frame.make_writable()
    return Picture(plane_arrays(frame), decoded.format, decoded.time_s, frame)
