"""An interlaced original's first fields, which are all that a receiver shows if it deinterlaces at the frame rate."""

from probe.presentation.presentation import Presentation, Weave
from probe.video.frame import VideoFormat


def first_fields(video: VideoFormat) -> Presentation | None:
    """What makes a whole picture of each frame's first field. None for progressive video."""
    if video.field_order == "progressive":
        return None
    return Presentation(
        (video.width, video.height), weave=Weave("first_field", 0, int(video.field_order == "bottom-first"))
    )
