"""SNMPv3 users and their keys, for receiving traps and for polling."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from resilienced.support.errors import InputError
from resilienced.support.settings import SecretFile, Section
from resilienced.support.text import quote, read_secret

_AUTH = {
    "md5": "USM_AUTH_HMAC96_MD5",
    "sha": "USM_AUTH_HMAC96_SHA",
    "sha224": "USM_AUTH_HMAC128_SHA224",
    "sha256": "USM_AUTH_HMAC192_SHA256",
    "sha384": "USM_AUTH_HMAC256_SHA384",
    "sha512": "USM_AUTH_HMAC384_SHA512",
}
_PRIV = {
    "aes": "USM_PRIV_CFB128_AES",
    "aes192": "USM_PRIV_CFB192_AES_BLUMENTHAL",
    "aes256": "USM_PRIV_CFB256_AES_BLUMENTHAL",
    "aes192c": "USM_PRIV_CFB192_AES",
    "aes256c": "USM_PRIV_CFB256_AES",
}
_INSTALL = 'in a clone, run: .venv/bin/pip install ".[snmp]"'


class User(Section):
    """An SNMPv3 user, with its protocols and the files that hold its passphrases."""

    name: str = Field(min_length=1, max_length=32)
    """The user's name."""
    auth: Literal["md5", "sha", "sha224", "sha256", "sha384", "sha512"] = "sha256"
    """The authentication protocol."""
    auth_file: SecretFile
    """The file that holds the authentication passphrase."""
    priv: Literal["aes", "aes192", "aes256", "aes192c", "aes256c"] = "aes"
    """The privacy protocol; `c` marks Cisco's key extension."""
    priv_file: SecretFile | None = None
    """The file that holds the privacy passphrase. With it, messages that are not encrypted are refused."""


def require_pysnmp(feature: str) -> None:
    """Raise InputError, naming the feature that needs it, if pysnmp is not installed."""
    try:
        import pysnmp  # noqa: F401
    except ImportError:
        raise InputError.at("", f"{feature} needs pysnmp", _INSTALL) from None


class UsmKeys:
    """An SNMPv3 user's passphrases. The constructor raises InputError if one cannot be read or used."""

    def __init__(self, user: User, feature: str) -> None:
        self._user = user
        self.auth_key, self.priv_key = _passphrase(user.auth_file), _passphrase(user.priv_file)
        if user.priv_file and not _cipher_works(user.priv):
            cause = f"user {quote(user.name)} has a priv_file, but pysnmp cannot do AES"
            remedy = f"it needs the package cryptography, 47 or later: {_INSTALL}"
            raise InputError.at(feature, f"{cause}, and would reject all its messages", remedy)

    def protocols(self) -> tuple[Any, Any]:
        """Return pysnmp's identifiers for the authentication protocol and the privacy protocol."""
        from pysnmp.entity import config

        priv = getattr(config, _PRIV[self._user.priv]) if self.priv_key else config.USM_PRIV_NONE
        return getattr(config, _AUTH[self._user.auth]), priv


def _passphrase(path: Path | None) -> bytes | None:
    secret = read_secret(path).encode() if path else None
    if secret and len(secret) < 8:
        raise InputError.at(path, "SNMPv3 passphrases have at least 8 characters", "put the device's own there")
    return secret


def _cipher_works(priv: str) -> bool:
    """Test a cipher. pysnmp loads even without a usable one, and then rejects every encrypted message."""
    try:
        from pysnmp.entity import config
        from pysnmp.proto.rfc1902 import OctetString

        cipher = config.PRIV_SERVICES[getattr(config, _PRIV[priv])]
        key, text = OctetString(bytes(range(32))), b"there and back"
        encrypted, salt = cipher.encrypt_data(key, (1, 1, None), text)
        return bool(cipher.decrypt_data(key, (1, 1, salt), encrypted) == text)
    except Exception:  # The exception depends on the versions of pysnmp and cryptography.
        return False
