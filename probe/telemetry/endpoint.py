"""Turns `[mqtt]` settings into what a connection needs: an address, a password and a TLS context."""

import ssl
from dataclasses import dataclass, field
from typing import NoReturn
from urllib.parse import urlsplit

from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.files import read_bytes, read_text

PROTOCOLS = ("3.1.1", "5")
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TLS_KEYS = ("ca_file", "cert_file", "key_file")
_MAX_PASSWORD_BYTES = 16384
_MAX_PEM_BYTES = 1 << 22


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A broker's address, and the secrets for it."""

    host: str
    port: int
    tls: ssl.SSLContext | None
    password: str | None = field(repr=False)


def load_endpoint(settings: MqttSettings) -> Endpoint:
    """Check the settings and read their files, or raise `InputError` that names the key."""
    scheme, host, port = _parse_url(settings.broker or "")
    if settings.protocol not in PROTOCOLS:
        raise InputError(f'mqtt.protocol: must be "3.1.1" or "5", not {settings.protocol!r}')
    for key in _TLS_KEYS:
        if getattr(settings, key) is not None and scheme != "mqtts":
            raise InputError(f"mqtt.{key}: has no effect without TLS; start the broker's address with mqtts://")
    return Endpoint(host, port, _tls_context(settings) if scheme == "mqtts" else None, _password(settings))


def _parse_url(url: str) -> tuple[str, str, int]:
    # No message repeats the address, since a mistyped one may hold a password.
    if "@" in url:
        raise InputError("mqtt.broker: the address must hold no user or password; give a username and a password file")
    malformed = InputError("mqtt.broker: write the address as mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    has_tail = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0 or has_tail or " " in url or not url.isprintable():
        raise malformed
    return parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme]


def _password(settings: MqttSettings) -> str | None:
    if settings.password_file is None:
        return None
    if settings.username is None:
        raise InputError("mqtt.password_file: a password needs a username")
    try:
        password = read_text(settings.password_file, max_bytes=_MAX_PASSWORD_BYTES).strip()
    except InputError as error:
        raise InputError(f"mqtt.password_file: {error}") from None
    if not password or not password.isprintable():
        raise InputError(f"mqtt.password_file: {settings.password_file} must hold the password alone, on one line")
    return password


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    for key in _TLS_KEYS:
        _check_readable(key, getattr(settings, key))
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError:
        raise InputError(f"mqtt.ca_file: {settings.ca_file} holds no certificate in PEM form") from None
    # Python 3.13 turns this on, and then refuses an authority made as mosquitto-tls(7) says, which has no key usage.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file is not None:
        _load_identity(context, settings.cert_file, settings.key_file or settings.cert_file)
    elif settings.key_file is not None:
        raise InputError("mqtt.key_file: a key needs its certificate, cert_file")
    return context


def _check_readable(key: str, path: str | None) -> None:
    """OpenSSL's own errors do not say which file it could not open."""
    if path is not None:
        try:
            read_bytes(path, max_bytes=_MAX_PEM_BYTES)
        except InputError as error:
            raise InputError(f"mqtt.{key}: {error}") from None


def _load_identity(context: ssl.SSLContext, cert_file: str, key_file: str) -> None:
    # Without this, OpenSSL would ask for the passphrase on a terminal that nobody watches.
    def refuse_passphrase() -> NoReturn:
        raise InputError(f"mqtt.key_file: {key_file} is encrypted; decrypt it with: openssl pkey -in KEY -out NEW")

    try:
        context.load_cert_chain(cert_file, key_file, password=refuse_passphrase)
    except OSError:
        raise InputError(f"mqtt.cert_file: {cert_file} and {key_file} are not a PEM certificate and its key") from None
