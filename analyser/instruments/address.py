"""Checks a VISA address as people type it, without opening anything."""

import ipaddress
import re
import unicodedata

_ALIAS = r"[^\W\d][\w-]*"
"""A name that a maker's VISA may know in place of an address."""
_WINDOWS_PORT = r"COM(\d+)"
_IPV4_HOST = r"(?<=::)\d+(\.\d+){3}(?=::|,|$)"
_MAKERS_OWN = r"RSNRP::\w+::\w+(::INSTR)?|visa://\S+"
"""What only a maker's VISA can parse: an R&S NRP-Z sensor, and an instrument on another PC."""
_MAX_TCP_PORT = 65535
_MAX_GPIB_ADDRESS = 30
"""IEEE 488.1 has the addresses 0 to 30."""


def visa_address(typed: str) -> str | None:
    """Return an address as VISA wants it, or None if it is malformed.

    Full-width characters, lower case, and "COM3" for a serial port are accepted.
    """
    address = unicodedata.normalize("NFKC", typed).strip()
    if port := re.fullmatch(_WINDOWS_PORT, address, re.IGNORECASE):
        return f"ASRL{port[1]}::INSTR"
    if re.fullmatch(_ALIAS, address) or needs_makers_visa(address):
        return address
    address = re.sub(r"(?i)::(instr|socket)$", lambda ending: ending[0].upper(), address)
    # Front panels show 192.168.001.020. The system would take that for octal, and so for ….1.16.
    address = re.sub(_IPV4_HOST, lambda host: re.sub(r"\b0+(?=\d)", "", host[0]), address)
    return address if _is_well_formed(address) else None


def needs_makers_visa(address: str) -> bool:
    """Whether only a maker's VISA library can open this address."""
    return bool(re.fullmatch(_MAKERS_OWN, address, re.IGNORECASE))


def _is_well_formed(address: str) -> bool:
    """Whether PyVISA parses the address, and each of its parts is possible."""
    from pyvisa import rname

    try:
        parts = rname.parse_resource_name(address)
    except ValueError:
        return False
    if isinstance(parts, rname.TCPIPSocket):
        return _is_host(parts.host_address) and _is_number(parts.port, 1, _MAX_TCP_PORT)
    if isinstance(parts, rname.TCPIPInstr):
        lacks_socket = parts.lan_device_name.isdecimal()  # a port, where a name belongs
        return _is_host(parts.host_address.partition(",")[0]) and not lacks_socket
    if isinstance(parts, rname.GPIBInstr):
        return _is_number(parts.primary_address, 0, _MAX_GPIB_ADDRESS)
    return True


def _is_number(text: str, lowest: int, highest: int) -> bool:
    return text.isdecimal() and lowest <= int(text) <= highest


def _is_host(host: str) -> bool:
    """Whether this is an IPv4 address or a computer's name."""
    if not re.fullmatch(r"[\d.]+", host):
        return bool(re.fullmatch(r"[\w.-]+", host))
    try:
        ipaddress.IPv4Address(host)
    except ValueError:
        return False
    return True
