"""What an `--input` names, worked out from its text alone."""

import re
from dataclasses import dataclass, field
from typing import Literal, cast
from urllib.parse import parse_qsl, urlsplit

from probe.errors import InputError

Kind = Literal["file", "pipe", "v4l2", "udp", "rtp", "srt", "decklink"]

NETWORK_KINDS = ("udp", "rtp", "srt")

_URL = re.compile(r"(?P<scheme>[a-zA-Z][a-zA-Z0-9+.-]*)://")
_V4L2_PATH = re.compile(r"/dev/(video[0-9]+|v4l/.+)")
# No space, quote or backslash, which gst-launch would read as its own syntax.
_URL_TEXT = re.compile(r"[!#-&(-\[\]-~]+")
_MAX_PROGRAMME = 0xFFFF


@dataclass(frozen=True, slots=True)
class Spec:
    """`target` is what to open, and may hold a secret; `label` never does. `programme` picks one in a multiplex."""

    kind: Kind
    target: str = field(repr=False)
    label: str
    programme: int | None = None

    def scrub(self, text: str) -> str:
        """Return a decoder's message with no secret of the target in it."""
        if self.kind not in NETWORK_KINDS:
            return text
        text = re.sub(r"\b(udp|rtp|srt)://\S*[^\s:.]", lambda _: self.label, text)
        query = urlsplit(self.target).query
        pairs = [*parse_qsl(query), *(pair.partition("=")[::2] for pair in query.split("&"))]
        for key, value in pairs:
            if value and key.lower() in ("passphrase", "streamid", "srt_streamid"):
                text = text.replace(value, "...")
        return text


def redact(spec: str) -> str:
    """Return `spec`, valid or not, as it may be shown: a URL keeps only its scheme, host and port."""
    if not (match := _URL.match(spec.strip())):
        return spec
    address = re.split(r"[?#]", spec.strip()[match.end() :], maxsplit=1)[0].rpartition("@")[2].partition("/")[0]
    plain = re.fullmatch(r"([\w.-]*|\[[0-9a-fA-F:.]+\])(:[0-9]{1,5})?", address)
    return f"{match['scheme'].lower()}://{address if plain else '...'}"


def parse_spec(spec: str) -> Spec:
    """Classify `spec` without opening anything. A FIFO's path is a `file` here."""
    if not spec.strip() or "\0" in spec:
        raise InputError("the input has no usable name")
    if spec == "-":
        return Spec("pipe", spec, "standard input")
    prefix, _, rest = spec.partition(":")
    if prefix.lower() == "v4l2" or _V4L2_PATH.fullmatch(spec):
        path = rest.removeprefix("//") if prefix.lower() == "v4l2" else spec
        if not path.startswith("/"):
            raise InputError(f"{spec!r} names no capture device; write v4l2:/dev/video0")
        return Spec("v4l2", path, path)
    if prefix.lower() == "decklink":
        if not re.fullmatch(r"\w[\w ().:+-]*", rest, re.ASCII):
            raise InputError(f"{spec!r} names no card; write decklink:0 or decklink:DeckLink Mini Recorder")
        return Spec("decklink", rest, spec)
    if match := _URL.match(spec.strip()):
        return _parse_url(spec.strip(), match["scheme"].lower())
    return Spec("file", spec, spec)


def _parse_url(url: str, scheme: str) -> Spec:
    label = redact(url)
    if scheme not in NETWORK_KINDS:
        raise InputError(f"{label}: an input URL must be udp://, rtp:// or srt://")
    if not _URL_TEXT.fullmatch(url):
        raise InputError(f"{label}: the URL has a space, quote, backslash or non-ASCII character; write it as %XX")
    # An SRT stream id may hold a # of its own.
    target, marked, number = url[len(scheme) :].partition("#programme=")
    try:
        port = urlsplit(url).port
    except ValueError:
        port = None
    if not port:
        raise InputError(f"{label}: the URL needs a port from 1 to 65535, as in {scheme}://HOST:5000")
    if marked and not (re.fullmatch(r"[0-9]{1,5}", number) and 1 <= int(number) <= _MAX_PROGRAMME):
        raise InputError(f"{label}: #programme= takes a number from 1 to {_MAX_PROGRAMME}")
    if "#" in target.partition("?")[0]:
        raise InputError(f"{label}: only #programme=NUMBER may follow the address")
    return Spec(cast(Kind, scheme), scheme + target, label, int(number) if marked else None)
