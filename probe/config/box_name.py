"""A `device` name that differs from box to box, though all of them run one image."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from probe.errors import InputError

# Two of 100,000 boxes then share a name once in 50,000 fleets.
_ID_DIGITS = 12


def expand_device(device: str, root: Path = Path("/")) -> str:
    """Put the host name in the place of `{host}`, and the box's own number in that of `{id}`."""
    device = device.replace("{host}", platform.node())
    return device.replace("{id}", _box_id(root)) if "{id}" in device else device


def _box_id(root: Path) -> str:
    import hashlib  # Loads OpenSSL.

    for identity in _identities(root):
        if identity.strip(b"0:"):
            # systemd asks that the machine's identifier be kept private, and a serial number may be a secret too.
            return hashlib.sha256(b"vqprobe" + identity).hexdigest()[:_ID_DIGITS]
    raise InputError("device: for {id} this box has no serial number, fixed MAC address or machine-id; give it a name")


def _identities(root: Path) -> Iterator[bytes]:
    """The most lasting first: an adapter may appear late, and a read-only image gets a new machine-id at each boot."""
    yield _read(root / "sys/firmware/devicetree/base/serial-number")
    for interface in sorted(root.glob("sys/class/net/*")):
        # Other types of address are random, or borrowed, or set by software.
        if (interface / "device").exists() and _read(interface / "addr_assign_type") == b"0":
            yield _read(interface / "address")
    yield _read(root / "etc/machine-id").replace(b"uninitialized", b"")


def _read(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes().strip(b"\0\n ")
    return b""
