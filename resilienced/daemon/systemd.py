"""systemd's notification protocol. Outside a Type=notify service, nothing is sent."""

import os
import socket

import structlog

from resilienced.support.text import printable

log = structlog.get_logger()


def is_listening() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(**fields: object) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    message = "".join(f"{key.upper()}={printable(str(value))}\n" for key, value in fields.items())
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
    except OSError as error:
        log.warning("notify_failed", message=f"cannot notify systemd: {error}")


def watchdog_period_s() -> float | None:
    """Return how long systemd waits for a sign of life from this process, if it does."""
    period_us = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(period_us) / 1e6 if ours and period_us.isdigit() and int(period_us) else None
