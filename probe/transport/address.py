"""Where a udp:// or rtp:// stream is received, as far as the probe can do that by itself."""

import ipaddress
import sys
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

# FFmpeg's options that only size or time its own reading.
_NEEDLESS_OPTIONS = ("buffer_size", "fifo_size", "overrun_nonfatal", "pkt_size", "timeout", "ttl")


@dataclass(frozen=True, slots=True)
class Address:
    """`group` is a multicast group, joined on `interface` (an address of this box) for `sources`, or for any."""

    port: int
    ipv6: bool = False
    group: str | None = None
    interface: str | None = None
    sources: tuple[str, ...] = ()
    shared: bool = False


def parse_address(url: str) -> Address | None:
    """Return None if the URL has a host name or an option that only the decoder understands."""
    parts = urlsplit(url)
    options = {key: value for key, value in parse_qsl(parts.query) if key not in _NEEDLESS_OPTIONS}
    try:
        host = ipaddress.ip_address(
            {None: "0.0.0.0", "localhost": "127.0.0.1"}.get(parts.hostname, parts.hostname or "")
        )
        interface = str(ipaddress.IPv4Address(options.pop("localaddr"))) if "localaddr" in options else None
        sources = tuple(str(ipaddress.IPv4Address(text)) for text in options.pop("sources", "").split(",") if text)
    except ValueError:
        return None
    shared = options.pop("reuse", str(int(host.is_multicast))) != "0"
    unsupported = (sources and not host.is_multicast) or (
        host.version == 6 and (sources or interface or "%" in str(host))
    )
    if options or unsupported or parts.username or not parts.port or sys.platform != "linux":
        return None
    return Address(parts.port, host.version == 6, str(host) if host.is_multicast else None, interface, sources, shared)
