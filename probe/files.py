"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from probe.errors import InputError

StrPath = str | os.PathLike[str]

# UTF-32 LE starts with UTF-16 LE's mark, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, *, max_bytes: int) -> bytes:
    """Return a file's content, refusing one of more than `max_bytes` without reading it all."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return data


def detect_encoding(data: bytes) -> str:
    """Name the Unicode encoding that `data` shows by its byte-order mark or its zero bytes; UTF-8 otherwise."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, name: StrPath, *, encoding: str | None = None) -> str:
    """Decode the content of the file `name`, with every line ending turned into LF."""
    try:
        text = data.decode(encoding or detect_encoding(data))
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not {error.encoding.upper()} text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: StrPath, *, max_bytes: int = 1 << 20) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), path)


def refuse_overwrite(output: StrPath, inputs: Iterable[StrPath]) -> None:
    """Raise `InputError` if `output` is one of `inputs`, under any name."""
    target = Path(output)
    for source in inputs:
        if target.is_file() and Path(source).exists() and target.samefile(source):
            raise InputError(f"the output {output} would overwrite the input {source}")


@contextmanager
def atomic_output(path: StrPath, *, inputs: Iterable[StrPath] = (), mode: int = 0o666) -> Iterator[Path]:
    """Yield a path to write to, with the same suffix; it becomes `path` only if the block succeeds.

    An existing file keeps its permissions and a new one gets `mode`. A FIFO or a device is written in place.
    """
    refuse_overwrite(path, inputs)
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not target.is_file():
        yield target
        return
    target = target.resolve()
    partial = target.with_name(f".partial-{os.urandom(4).hex()}{target.suffix}")
    try:
        partial.touch(mode, exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield partial
        _sync(partial)
        if target.exists():
            partial.chmod(stat.S_IMODE(target.stat().st_mode))
        partial.replace(target)
        _sync(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: StrPath, text: str, *, inputs: Iterable[StrPath] = (), mode: int = 0o666) -> None:
    """Write UTF-8 text through `atomic_output`."""
    with atomic_output(path, inputs=inputs, mode=mode) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
