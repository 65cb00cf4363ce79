"""Says what a marked copy lacks of its source: ITU-T J.147, I.1, wants the services beside the picture kept."""

import logging

import av

from host_tools.media.reader import Clip, Picture
from host_tools.media.writer import Writer

_log = logging.getLogger(__name__)


class Omissions:
    """Logs each thing that is left out, once."""

    def __init__(self, source: Clip, writer: Writer) -> None:
        self._source = source
        self._writer = writer
        self._watch_captions = source.stream is not None and not writer.keeps_captions

    def note(self, picture: Picture) -> None:
        """Take a picture that has just been written."""
        if self._writer.count == 1:
            for track in self._source.other_tracks:
                if track.index not in self._writer.copied_tracks:
                    _log.warning("left out %s, which cannot be carried into this output", _describe(track))
        if self._watch_captions and "A53_CC" in picture.frame.side_data:
            _log.warning("left out the closed captions; they are kept with the codecs libx264 and mpeg2video")
            self._watch_captions = False


def _describe(track: av.stream.Stream) -> str:
    # PyAV's FFmpeg has a decoder for every kind of broadcast subtitle but teletext, and cannot copy without one.
    kinds = {"subtitle": "teletext or other subtitles"}
    context = track.codec_context
    kind = f"{context.codec.canonical_name} {track.type}" if context else kinds.get(track.type, track.type)
    language = f", {track.language!r}" if track.language else ""
    return f"track {track.index} ({kind}{language})"
