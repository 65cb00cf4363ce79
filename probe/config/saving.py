"""Changes keys in the configuration file, and leaves its comments and layout as they are."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from probe.config.file import MAX_BYTES, parse_toml, settings_from
from probe.config.keys import INPUT, TOP, Key, Value
from probe.config.settings import Settings
from probe.errors import InputError
from probe.files import atomic_output, read_text

_HEADER = re.compile(r"""\s*\[\[?\s*["']?(\w+)["']?\s*\]""")


def save_changes(path: Path, changes: Mapping[Key, Value]) -> None:
    """Write `changes` into the file, all or none. None takes a key out, so that it has its default."""
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        for key, value in changes.items():
            text = edit(text, key, value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        with atomic_output(path) as partial:
            original = path.stat()
            # The file may hold secrets; and saved by root, it must stay readable by the service's user.
            partial.chmod(original.st_mode & 0o777 | 0o600)
            with suppress(PermissionError):
                os.chown(partial, original.st_uid, original.st_gid)
            partial.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def edit(text: str, key: Key, value: Value) -> str:
    """Return the configuration `text` with one key changed."""
    before = settings_from(parse_toml(text))
    lines = text.removesuffix("\n").split("\n") if text else []
    span = _table_span(lines, key.table, _table_number(before, key))
    if span is None:
        lines += [] if value is None else ["", f"[{key.table}]", _assignment(key, value)]
    else:
        _edit_table(lines, span, key, value)
    edited = "\n".join(lines) + "\n"
    # Editing by lines cannot follow every form that TOML allows, so the parser has the last word.
    with suppress(InputError):
        if settings_from(parse_toml(edited)) == key.set(before, key.default() if value is None else value):
            return edited
    raise InputError(f"{key}: cannot be changed where it stands; write it as one line under its table's header")


def toml_value(value: Value) -> str:
    """Spell a value as TOML does, which is as JSON does but for the character DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _assignment(key: Key, value: Value) -> str:
    return f"{key.name} = {toml_value(value)}"


def _table_number(settings: Settings, key: Key) -> int:
    if key.table != INPUT:
        return 0
    names = [item.name for item in settings.inputs]
    if key.input_name not in names:
        raise InputError(f"{key}: the file has no such input; it came from the command line")
    return names.index(key.input_name)


def _table_span(lines: list[str], table: str, number: int) -> range | None:
    """Find the lines under the `number`th header of `table`."""
    headers = [(-1, TOP), *((n, found[1]) for n, line in enumerate(lines) if (found := _HEADER.match(line)))]
    ends = [n for n, _ in headers[1:]] + [len(lines)]
    spans = [range(n + 1, end) for (n, name), end in zip(headers, ends, strict=True) if name == table]
    return spans[number] if number < len(spans) else None


def _edit_table(lines: list[str], span: range, key: Key, value: Value) -> None:
    assignment = rf"""\s*["']?{key.name}["']?\s*=\s*"""
    for n in span:
        if found := re.match(assignment, lines[n]):
            comment = _comment(lines[n])
            if value is not None:
                lines[n] = found[0] + toml_value(value) + comment
            else:
                lines[n : n + 1] = [comment.lstrip()] if comment else []
            return
    if value is not None:
        examples = [n for n in span if re.match(rf"\s*#{assignment}", lines[n])]
        assignments = [n for n in span if lines[n].strip() and not lines[n].lstrip().startswith("#")]
        after = examples[0] if examples else max(assignments, default=span.start - 1)
        lines.insert(after + 1, _assignment(key, value))


def _comment(line: str) -> str:
    """Return the comment at the end of an assignment. A # inside a string leaves an unfinished one before it."""
    for found in re.finditer(r"\s*#", line):
        with suppress(tomllib.TOMLDecodeError):
            tomllib.loads(line[: found.start()])
            return line[found.start() :]
    return ""
