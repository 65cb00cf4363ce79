"""The console's PIN, stored as `pbkdf2-sha256$ITERATIONS$SALT$DIGEST` in hexadecimal."""

import hashlib
import hmac
import os
import re

from probe.errors import InputError

# PBKDF2 and not scrypt, whose memory the box does not have. This many rounds keep a login short on a small core.
_ITERATIONS = 100_000
_PIN = re.compile(r"[0-9]{6,32}")
_HASH = re.compile(r"pbkdf2-sha256\$([1-9][0-9]{3,6})\$([0-9a-f]{32})\$([0-9a-f]{64})")


def hash_pin(pin: str) -> str:
    """Return the salted hash of a new PIN."""
    if not _PIN.fullmatch(pin):
        raise InputError("a PIN is 6 to 32 digits")
    salt = os.urandom(16)
    return f"pbkdf2-sha256${_ITERATIONS}${salt.hex()}${_digest(pin, salt, _ITERATIONS)}"


def is_pin_hash(text: str) -> bool:
    """Say whether `text` has the form that `hash_pin` gives."""
    return _HASH.fullmatch(text) is not None


def pin_matches(pin: str, pin_hash: str) -> bool:
    """Say whether `pin` is the one that was hashed."""
    parts = _HASH.fullmatch(pin_hash)
    return parts is not None and hmac.compare_digest(_digest(pin, bytes.fromhex(parts[2]), int(parts[1])), parts[3])


def _digest(pin: str, salt: bytes, iterations: int) -> str:
    return hashlib.pbkdf2_hmac("sha256", pin.encode(), salt, iterations).hex()
