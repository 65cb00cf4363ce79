"""Reads a request's parameters. One that is wrong, or that the route does not have, raises `InputError`."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from aiohttp import web

from probe.errors import InputError

MAX_LIMIT = 100_000
MAX_TIME_MS = 2**53 - 1
_MAX_SEARCH_WORDS = 20


class NotFound(InputError):
    """The request names something that there is not."""


class Parameters:
    """A query string, or the JSON object of a write."""

    def __init__(self, values: Mapping[str, Any], known: Collection[str]) -> None:
        # Clients add `_` to get past caches.
        if unknown := sorted(set(values).difference(known, "_")):
            raise InputError(f"there is no parameter {unknown[0][:40]!r} here; there are: {', '.join(known) or 'none'}")
        self._values = values

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def whole(self, key: str, default: int | None, low: int, high: int) -> int:
        """A whole number. Without a `default`, it must be given."""
        with suppress(ValueError):
            if low <= (value := int(str(self._values.get(key, default)))) <= high:
                return value
        raise InputError(f"{key} must be a whole number from {low} to {high}")

    def number(self, key: str, default: float) -> float:
        """Any number."""
        try:
            return float(self._values.get(key, default))
        except ValueError:
            raise InputError(f"{key} must be a number") from None

    def text(self, key: str, most: int) -> str | None:
        """Text of at most `most` characters, with no control character but the line break."""
        value = self._values.get(key)
        if value is None or (isinstance(value, str) and len(value) <= most and "".join(value.split()).isprintable()):
            return value.strip() or None if value else None
        raise InputError(f"{key} must be text of at most {most:,} characters, with no control characters")

    def choice(self, key: str, choices: tuple[Any, ...]) -> Any:
        """One of `choices`, of which the first is the default."""
        if (value := self._values.get(key, choices[0])) not in choices:
            raise InputError(f"{key} must be one of {', '.join(choices)}")
        return value

    def limit(self, default: int = 1000, most: int = MAX_LIMIT) -> int:
        """How many items to list."""
        return self.whole("limit", default, 1, most)

    def offset(self) -> int:
        """How many items to pass over."""
        return self.whole("offset", 0, 0, MAX_LIMIT)

    def search(self) -> str:
        """The words of `q`."""
        if len((words := str(self._values.get("q", ""))).split()) > _MAX_SEARCH_WORDS:
            raise InputError(f"q may have at most {_MAX_SEARCH_WORDS} words")
        return words.encode(errors="replace").decode()

    def span(self, default_end_ms: int, default_ms: int = MAX_TIME_MS) -> tuple[int, int]:
        """`from_ms` and `to_ms`. By default the span is `default_ms` long."""
        end_ms = self.whole("to_ms", default_end_ms, 1, MAX_TIME_MS + 1)
        return self.whole("from_ms", max(0, end_ms - default_ms), 0, end_ms - 1), end_ms

    def probe(self) -> str:
        """`probe` as it is given: SITE/DEVICE or SITE/DEVICE/INPUT."""
        name = self._values.get("probe")
        if not (isinstance(name, str) and name.count("/") in (1, 2) and name.isprintable() and len(name) < 200):
            raise InputError("give probe=SITE/DEVICE/INPUT, or probe=SITE/DEVICE for the input main")
        return name

    def input_name(self) -> str:
        """The input that `probe` names."""
        return name if (name := self.probe()).count("/") == 2 else f"{name}/main"


async def read_body(request: web.Request) -> dict[str, Any]:
    """Return the JSON object that a write carries."""
    with suppress(ValueError, RecursionError):
        if isinstance(body := json.loads(await request.read() or b"{}"), dict):
            return body
    raise InputError("the body must be a JSON object")
