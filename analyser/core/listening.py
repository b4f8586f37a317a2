"""Opens a listening socket, for the page and for the SCPI voltmeter."""

import ipaddress
import socket

from analyser.core.errors import InputError


def listen(host: str, port: int) -> socket.socket:
    """Open a TCP server socket on this IPv4 or IPv6 address, or raise InputError."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        description = str(getattr(error, "strerror", None) or error)
        cause = description.partition(" (while")[0]  # the rest only repeats the address
        raise InputError.of("port.in-use", port=port, host=host, cause=cause) from None


def is_loopback(listener: socket.socket) -> bool:
    """Whether only this computer can connect to the socket."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback
