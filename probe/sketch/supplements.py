"""Messages that go beside a sketch's own, and that a probe may pass over. docs/sketch-format.md specifies them."""

import struct
import zlib
from collections import OrderedDict
from enum import IntEnum
from typing import NamedTuple

from probe.errors import InputError

MAGIC = b"VQSX"
MAX_CONTENT_BYTES = 16_384
# A stream keeps more than a history's worth: of messages at a few a second, and of bytes at the highest rate.
MAX_KEPT = 512
MAX_KEPT_BYTES = 1_500_000

_HEADER = struct.Struct("<4sBIIH")
_CHECKSUM = struct.Struct("<I")
HEADER_BYTES = _HEADER.size
OVERHEAD_BYTES = _HEADER.size + _CHECKSUM.size


class Kind(IntEnum):
    """The kinds that this release reads. A kind never changes its meaning: a new layout is a new kind."""

    COLOUR = 1
    FIRST_FIELDS = 2


class Supplement(NamedTuple):
    """`content` is about frame `number` of the stream with this `identity`, or about those from it on."""

    kind: int
    identity: int
    number: int
    content: bytes

    @property
    def is_known(self) -> bool:
        return any(self.kind == kind for kind in Kind)


def pack(supplement: Supplement) -> bytes:
    """Return the message."""
    kind, identity, number, content = supplement
    message = _HEADER.pack(MAGIC, kind, identity, number, len(content)) + content
    return message + _CHECKSUM.pack(zlib.crc32(message))


def is_supplement(data: bytes) -> bool:
    return data.startswith(MAGIC)


def message_bytes(data: bytes) -> int:
    """Return the length of the supplement at the start of `data`, or raise `InputError`."""
    if not is_supplement(data):
        raise InputError("not a supplement")
    if len(data) < HEADER_BYTES:
        raise InputError("a supplement that is cut short")
    if (length := int(_HEADER.unpack_from(data)[-1])) > MAX_CONTENT_BYTES:
        raise InputError("a supplement with a damaged header")
    return OVERHEAD_BYTES + length


def unpack(message: bytes) -> Supplement:
    """Return a whole and sound supplement of any kind, or raise `InputError`."""
    if len(message) != message_bytes(message):
        raise InputError("a supplement that is not of its stated length")
    if zlib.crc32(message[: -_CHECKSUM.size]) != _CHECKSUM.unpack(message[-_CHECKSUM.size :])[0]:
        raise InputError("a supplement that fails its checksum")
    _, kind, identity, number, _ = _HEADER.unpack_from(message)
    return Supplement(kind, identity, number, message[HEADER_BYTES : -_CHECKSUM.size])


class Supplements:
    """The content of one stream's latest supplements, in bounded memory."""

    def __init__(self) -> None:
        self._contents: OrderedDict[tuple[int, int], bytes] = OrderedDict()
        self._bytes = 0

    def add(self, supplement: Supplement) -> None:
        key = supplement.kind, supplement.number
        self._bytes += len(supplement.content) - len(self._contents.pop(key, b""))
        self._contents[key] = supplement.content
        while len(self._contents) > MAX_KEPT or self._bytes > MAX_KEPT_BYTES:
            self._bytes -= len(self._contents.popitem(last=False)[1])

    def get(self, kind: Kind, number: int) -> bytes | None:
        return self._contents.get((kind, number))
