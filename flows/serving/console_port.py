"""Where the console listens, alone or as part of the service."""

import socket

from flows.serving.server import PASSWORD, is_loopback
from schemas.errors import InputError

CONSOLE_PORT = 4201


def console_listener(host: str, port: int, password: str, option: str) -> socket.socket:
    """`option` is the one by which the user chooses another port."""
    if not password.strip() and not is_loopback(host):
        raise InputError(
            f"Listening on {host!r} needs a password, since the console shows every coordinator's bids and money. "
            f"Set {PASSWORD} to NAME:PASSWORD, or leave --host out."
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. {option} chooses another.") from None
