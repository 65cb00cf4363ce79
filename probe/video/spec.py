"""What an `--input` names, worked out without opening it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, cast
from urllib.parse import parse_qsl, unquote, urlsplit

from probe.errors import InputError

Kind = Literal["file", "pipe", "v4l2", "udp", "rtp", "srt", "rtsp", "hls", "dash", "decklink"]

NETWORK_KINDS = ("udp", "rtp", "srt", "rtsp", "hls", "dash")

_URL = re.compile(r"(?P<scheme>[a-zA-Z][a-zA-Z0-9+.-]*)://")
_V4L2_PATH = re.compile(r"/dev/(video[0-9]+|v4l/.+)")
# No space, quote or backslash, which gst-launch would read as its own syntax.
_URL_TEXT = re.compile(r"[!#-&(-\[\]-~]+")
_MAX_PROGRAMME = 0xFFFF
_MIN_TOKEN_LENGTH = 6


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
        text = re.sub(r"\b(udp|rtp|srt|rtsp|https?|tcp|tls)://\S*[^\s:.]", lambda _: self.label, text)
        parts = urlsplit(self.target)
        query = parts.query
        # A web stream's token may stand anywhere in its path or its query.
        tails = [tail for tail in (query, parts.path.strip("/")) if len(tail) >= _MIN_TOKEN_LENGTH]
        for secret in (*tails, parts.password, unquote(parts.password or "")):
            text = text.replace(secret, "...") if secret else text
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
    return parse_file_spec(spec)


def parse_file_spec(name: str) -> Spec:
    """Take `#programme=` off a file's name, unless the file is really called so."""
    path, marked, number = name.rpartition("#programme=")
    if not marked or Path(name).exists():
        return Spec("file", name, name)
    return Spec("file", path, path, _parse_programme(number, path))


def _parse_programme(number: str, label: str) -> int:
    if not (re.fullmatch(r"[0-9]{1,5}", number) and 1 <= int(number) <= _MAX_PROGRAMME):
        raise InputError(f"{label}: #programme= takes a number from 1 to {_MAX_PROGRAMME}")
    return int(number)


def _url_kind(url: str, scheme: str, label: str) -> Kind:
    if scheme in ("udp", "rtp", "srt", "rtsp"):
        return cast(Kind, scheme)
    if scheme not in ("http", "https"):
        raise InputError(f"{label}: an input URL must be udp://, rtp://, srt://, rtsp://, http:// or https://")
    if found := re.search(r"m3u8|\.mpd\b|=mpd\b", url.partition("://")[2].partition("/")[2], re.IGNORECASE):
        return "hls" if found[0].lower() == "m3u8" else "dash"
    raise InputError(f"{label}: a web address must name an HLS playlist (.m3u8) or a DASH manifest (.mpd)")


def _parse_url(url: str, scheme: str) -> Spec:
    label = redact(url)
    kind = _url_kind(url, scheme, label)
    is_multiplex = kind in ("udp", "rtp", "srt")
    if not _URL_TEXT.fullmatch(url):
        raise InputError(f"{label}: the URL has a space, quote, backslash or non-ASCII character; write it as %XX")
    # An SRT stream id may hold a # of its own.
    target, marked, number = url[len(scheme) :].partition("#programme=")
    try:
        parts = urlsplit(url)
        has_address = parts.port or (parts.port is None and parts.hostname and not is_multiplex)
    except ValueError:
        has_address = False
    if not has_address:
        needs = "a port" if is_multiplex else "a host, and takes a port"
        raise InputError(f"{label}: the URL needs {needs} from 1 to 65535, as in {scheme}://HOST:5000")
    if marked and not is_multiplex:
        raise InputError(f"{label}: #programme= is for udp://, rtp://, srt:// and files")
    if "#" in target.partition("?")[0]:
        raise InputError(f"{label}: only #programme=NUMBER may follow the address")
    return Spec(kind, scheme + target, label, _parse_programme(number, label) if marked else None)
