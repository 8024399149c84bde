"""TLS for the calls that we make."""

import ssl
from pathlib import Path

from resilienced.support.errors import InputError


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """Make a client's context that trusts the certificates in a file, or else the system's."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError.at(ca_file, str(error.strerror), "give a file of PEM certificates") from None
