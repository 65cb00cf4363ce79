"""The versioned JSON files that hold profiles and calibrations."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from probe.errors import InputError
from probe.files import StrPath, read_text

VERSION = 1
# Small enough that no sum of products of them overflows.
_MAX_NUMBER = 1e30


def dump_document(kind: str, content: Mapping[str, object]) -> str:
    """Return the text of a file of `kind`."""
    document = {"format": f"vqprobe-{kind}", "version": VERSION, **content}
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def load_document(path: StrPath, kind: str, built_in: Collection[str]) -> dict[str, Any]:
    """Return the content of a file of `kind`. `built_in` lists the names that the user may have meant instead."""
    if not Path(path).exists():
        known = f"neither a file nor one of {', '.join(built_in)}" if built_in else "not a file"
        raise InputError(f"the {kind} {path} is {known}")
    text = read_text(path)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a {kind}, which is JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a {kind}: a value is too long or too deeply nested") from None
    if not isinstance(document, dict) or document.pop("format", None) != f"vqprobe-{kind}":
        raise InputError(f'{path} is not a {kind}: it lacks "format": "vqprobe-{kind}"')
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: the version must be a whole number, from 1")
    if version > VERSION:
        raise InputError(f"{path} is a {kind} of version {version}; this release reads {VERSION}, so upgrade vqprobe")
    return document


def finite(value: object, what: str) -> float:
    """Return a number that was read from a file."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _MAX_NUMBER:
        raise InputError(f"{what} must be a number below {_MAX_NUMBER:g}")
    return float(value)
