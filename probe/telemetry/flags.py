"""The command-line flags of every command that talks to a broker."""

import argparse
from dataclasses import replace

from probe.config.settings import MqttSettings

_FLAGS = {
    "broker": ("--broker", "URL", "mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS"),
    "username": ("--username", "NAME", "the user to log in as"),
    "password_file": ("--password-file", "FILE", "a file that holds the password"),
    "ca_file": ("--ca-file", "FILE", "the CA that signed the broker's certificate (default: the system's)"),
    "cert_file": ("--cert-file", "FILE", "a client certificate"),
    "key_file": ("--key-file", "FILE", "the client certificate's key, not encrypted"),
    "protocol": ("--mqtt-version", "VERSION", "3.1.1 (default) or 5"),
    "client_id": ("--client-id", "ID", "the MQTT client identifier, where the broker prescribes one"),
}


def add_broker_arguments(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    """Add `--broker` and the flags for logging in."""
    group = parser.add_argument_group("MQTT broker")
    for key, (flag, metavar, text) in _FLAGS.items():
        group.add_argument(flag, dest=key, metavar=metavar, help=text, required=required and key == "broker")


def broker_settings(args: argparse.Namespace, base: MqttSettings | None = None) -> MqttSettings:
    """Return `base`, or the defaults, overridden by the flags that were given."""
    given = {key: value for key in _FLAGS if (value := getattr(args, key)) is not None}
    return replace(base or MqttSettings(), **given)
