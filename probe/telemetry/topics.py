"""The MQTT topics, and the names that go into them."""

from dataclasses import dataclass
from typing import Literal

from probe.errors import InputError

ROOT = "vqprobe/v1"
# Outside ROOT, so that no site's name can collide with it and subscribers to the fleet get no binary data.
SKETCH_ROOT = "vqprobe/sketch/v1"
INDEX_ROOT = "vqprobe/index/v1/latest"
HISTORY_ROOT = "vqprobe/index/v1/history"
MAX_NAME_LENGTH = 64

ONLINE = b"online"
OFFLINE = b"offline"

Kind = Literal["status", "info", "health", "metrics", "alarm", "picture"]


def is_name(name: str) -> bool:
    """Say whether `name` can be one level of a topic."""
    return (
        0 < len(name) <= MAX_NAME_LENGTH
        and name.isprintable()
        and name == name.strip()
        and not any(reserved in name for reserved in "/+#")
    )


def check_name(name: str, what: str) -> str:
    """Return the name of a site, device, input or channel, or raise `InputError` that starts with `what`."""
    if not is_name(name):
        raise InputError(
            f"{what}: {name[:80]!r} is not a usable name; "
            f"use 1 to {MAX_NAME_LENGTH} printable characters, with no / + # and no space at either end"
        )
    return name


@dataclass(frozen=True, slots=True)
class Topic:
    """One of a probe's topics; `str()` spells it. Metrics, alarms and pictures have an `input`."""

    site: str
    device: str
    kind: Kind
    input: str | None = None
    alarm: str | None = None

    def __str__(self) -> str:
        levels = (ROOT, self.site, self.device, self.input, self.kind, self.alarm)
        return "/".join(level for level in levels if level is not None)


def parse_topic(text: str) -> Topic | None:
    """Take a probe's topic apart. Any other topic gives None."""
    if not text.startswith(f"{ROOT}/"):
        return None
    levels = text.removeprefix(f"{ROOT}/").split("/")
    if not all(map(is_name, levels)):
        return None
    match levels:
        case [site, device, "status" | "info" | "health" as kind]:
            return Topic(site, device, kind)
        case [site, device, input_name, "metrics" | "picture" as of_input]:
            return Topic(site, device, of_input, input_name)
        case [site, device, input_name, "alarm", alarm]:
            return Topic(site, device, "alarm", input_name, alarm)
    return None


def fleet_filter(site: str | None = None) -> str:
    """Return the filter for all topics of all probes, or of those at one site."""
    return f"{ROOT}/#" if site is None else f"{ROOT}/{check_name(site, 'site')}/#"


def sketch_topic(channel: str) -> str:
    """Return the topic that carries a channel's sketch."""
    return f"{SKETCH_ROOT}/{check_name(channel, 'channel')}"


def index_topic(channel: str, *, history: bool = False) -> str:
    """Return the topic that carries a channel's index as it is made, or the retained one with its last seconds."""
    return f"{HISTORY_ROOT if history else INDEX_ROOT}/{check_name(channel, 'channel')}"
