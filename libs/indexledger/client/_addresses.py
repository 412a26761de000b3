"""What counts as this machine, for the client and the server alike."""

import ipaddress


def is_loopback(host: str) -> bool:
    """No name but localhost counts: what another resolves to can change."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
