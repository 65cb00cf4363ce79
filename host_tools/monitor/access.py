"""Who may use the monitor: anyone on this machine, or whoever has the token. No page from elsewhere may write."""

import base64
import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler, Middleware

from probe.errors import InputError

DEFAULT_LISTEN = "127.0.0.1:8147"
MIN_TOKEN_LENGTH = 16


def open_listener(listen: str, token: str | None) -> socket.socket:
    """Listen on `HOST:PORT`. An address that other machines can reach needs a token."""
    host, colon, port = listen.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not (colon and host and port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        raise InputError(f"write the address to listen on as HOST:PORT, such as {DEFAULT_LISTEN}, not {listen!r}")
    if token is None and not _is_loopback(host):
        raise InputError(f"other machines can reach {host}, so it needs a token: give --token-file")
    if token is not None and not (len(token) >= MIN_TOKEN_LENGTH and all("!" <= c <= "~" for c in token)):
        raise InputError(f"the token must be {MIN_TOKEN_LENGTH} or more ASCII characters, on one line with no space")
    try:
        return socket.create_server((host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on {listen}: {str(error).partition(' (while')[0]}") from None


def guard(token: str | None) -> Middleware:
    """Return the middleware that refuses everyone else."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token is None:
            # A page from elsewhere can point its own host name at this machine, and then read the answers.
            if not _is_loopback(_host_name(request.host)):
                raise web.HTTPForbidden(text="without a token, the monitor answers only as localhost\n")
        elif not hmac.compare_digest(_offered(request).encode(errors="replace"), token.encode()):
            challenge = {hdrs.WWW_AUTHENTICATE: 'Basic realm="vqprobe"'}
            raise web.HTTPUnauthorized(headers=challenge, text="give the token, as a password or a bearer token\n")
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            _check_write(request)
        return await handler(request)

    return check


def _check_write(request: web.Request) -> None:
    """Refuse a write that a page from another origin sent: the browser would add the token to it by itself."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get(hdrs.ORIGIN)
    # Behind a proxy, the Host header may not be the page's, so the browser's own word goes first.
    if (site != "same-origin") if site else (origin and origin.partition("://")[2] != request.host):
        raise web.HTTPForbidden(text="a page from another origin may not write\n")
    # No form can send this type, and a script elsewhere would need a permission that the monitor never gives.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="send a write as application/json\n")


def _offered(request: web.Request) -> str:
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    try:
        return base64.b64decode(credentials).decode().partition(":")[2]
    except ValueError:
        return ""


def _host_name(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
