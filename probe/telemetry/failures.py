"""Why the broker is unreachable, in words that a technician can act on."""

import errno
import socket
import ssl

# OpenSSL's X509_V_ERR_* numbers.
_CERTIFICATE_FAULTS = {
    9: "the broker's certificate is not valid yet; this machine's clock is probably behind",
    10: "the broker's certificate has expired, or this machine's clock is ahead",
    62: "the broker's certificate is for another host name",
    64: "the broker's certificate is not for this IP address; use the broker's host name",
}
_UNTRUSTED = (2, 7, 18, 19, 20, 21, 27)

# MQTT 5 reason codes, to which paho also maps the return codes of 3.1.1.
_WRONG_LOGIN = "the broker refused the login; check the username and the password file"
_REFUSALS = {
    0x84: "the broker does not speak this MQTT version; change mqtt.protocol",
    0x85: "the broker refused the client identifier; set mqtt.client_id",
    0x86: _WRONG_LOGIN,
    0x87: _WRONG_LOGIN,
    0x8E: "another client with the same identifier took over; give each probe its own device name",
    0x9A: "the broker keeps no retained messages; set mqtt.retain to false",
}


class LinkError(Exception):
    """The connection failed. The message says why, in plain words."""


class Refusal(LinkError):
    """The broker would not take a message."""


def explain_socket_error(error: OSError, host: str, port: int) -> str:
    """Say why no TCP or TLS connection came about."""
    if isinstance(error, ssl.SSLCertVerificationError):
        untrusted = error.verify_code in _UNTRUSTED
        fault = (
            "is not signed by a trusted authority; check mqtt.ca_file" if untrusted else "is faulty; have it made anew"
        )
        return _CERTIFICATE_FAULTS.get(error.verify_code, f"the broker's certificate {fault} ({error.verify_message})")
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return f"the TLS handshake failed; port {port} may not speak TLS, or may want a client certificate"
    if isinstance(error, socket.gaierror):
        return f"the name {host} cannot be looked up; check its spelling and the DNS server"
    if isinstance(error, ConnectionRefusedError):
        return f"{host} refuses connections on port {port}; the broker is stopped, or the port is wrong"
    if isinstance(error, TimeoutError):
        return f"{host} does not answer on port {port}; it is down, or a firewall is in the way"
    if error.errno in (errno.ENETUNREACH, errno.ENETDOWN, errno.EHOSTUNREACH):
        return f"there is no route to {host}; check the cable, the IP address and the gateway"
    return f"cannot connect to {host}: {error.strerror or error}"


def explain_refusal(code: int, name: str) -> str:
    """Say what the reason code of a CONNACK or DISCONNECT means."""
    return _REFUSALS.get(code, f"the broker ended the connection: {name.lower()}")


def explain_hang_up(*, logged_in: bool, tls: bool) -> str:
    """Say what is likely when the broker closes the socket without a reason."""
    if logged_in:
        return "the connection was lost; the broker or the network went down, or another probe has the same name"
    if tls:
        return "the broker hung up before the login; it wants a client certificate, or does not trust this one"
    return "the broker hung up before the login; the port may want TLS (mqtts://) or another MQTT version"
