"""Video that lies in many files: numbered images, and the segments of a playlist."""

import re
from pathlib import Path

from probe.errors import InputError
from probe.files import read_text

_NUMBER = re.compile(r"%(0[0-9]{1,2})?d")
_IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".dpx", ".ppm", ".pgm", ".webp")
_MAX_PLAYLIST_BYTES = 1 << 24


def is_image_sequence(name: str) -> bool:
    """Say whether `name` is a pattern such as f%03d.png, and not the name of a file."""
    return name.lower().endswith(_IMAGE_SUFFIXES) and bool(_NUMBER.search(Path(name).name)) and not Path(name).exists()


def first_image(pattern: str) -> int:
    """Return the lowest number for which there is a file."""
    before, width, after = _NUMBER.split(Path(pattern).name, maxsplit=1)
    name = re.compile(f"{re.escape(before)}([0-9]{{1,9}}){re.escape(after)}")
    try:
        digits = [found[1] for path in Path(pattern).parent.iterdir() if (found := name.fullmatch(path.name))]
    except OSError as error:
        raise InputError(f"cannot read the folder of {pattern}: {error.strerror}") from None
    if numbers := [int(text) for text in digits if text == str(int(text)).zfill(int(width or 0))]:
        return min(numbers)
    raise InputError(f"no file matches {pattern}")


def is_playlist(name: str) -> bool:
    """Say whether `name` is that of an HLS playlist or a DASH manifest."""
    return name.lower().endswith((".m3u8", ".mpd"))


def check_playlist(name: str) -> None:
    """Refuse a playlist file that leads onto the network: opening a file must not do that."""
    text = read_text(name, max_bytes=_MAX_PLAYLIST_BYTES)
    if re.search(r'(^\s*|URI="|<BaseURL>\s*|media="|initialization=")https?://', text, re.MULTILINE | re.IGNORECASE):
        raise InputError(
            f"{name} is a playlist of video on the network, and a file may only name other files; "
            "download its segments, or give vqprobe run the playlist's own address"
        )
