"""The kinds of value that the configuration is made of. Each part of the daemon declares its own section."""

import os
import re
import socket
from pathlib import Path
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import core_schema

from resilienced.support.errors import InputError
from resilienced.support.text import parse_duration, quote


class Section(BaseModel):
    """A map in the configuration. It refuses unknown keys, and its attributes' docstrings go into the schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


class HostPort(NamedTuple):
    """An address to listen on or to call."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: object) -> "HostPort":
        match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):([0-9]{1,5})", str(text), re.ASCII)
        if not match or int(match[3]) > 65535:
            port = text if re.fullmatch("[0-9]{1,4}", str(text)) else 11908
            remedy = f"write it like 127.0.0.1:{port} or [::1]:{port}"
            raise InputError.at("", f"{quote(str(text))} is not HOST:PORT", remedy)
        return cls(match[1] or match[2] or "0.0.0.0", int(match[3]))

    def bind(self, kind: socket.SocketKind, purpose: str) -> socket.socket:
        """Open a non-blocking socket on this address."""
        sock = None
        try:
            addresses = socket.getaddrinfo(self.host, self.port, type=kind)
            family, *_, address = min(addresses, key=lambda entry: entry[0])  # IPv4, if a name has both.
            sock = socket.socket(family, kind)
            if kind == socket.SOCK_STREAM:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            sock.bind(address)
            if kind == socket.SOCK_STREAM:
                sock.listen(256)
        except (OSError, UnicodeError) as error:
            if sock:
                sock.close()
            remedy = "stop whatever is using it, or choose another address"
            if isinstance(error, PermissionError):
                remedy = "grant CAP_NET_BIND_SERVICE, or choose a port above 1023"
            cause = str(getattr(error, "strerror", None) or error).lower()
            raise InputError.at(f"cannot listen on {self} for {purpose}", cause, remedy) from None
        sock.setblocking(False)
        return sock


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("directory", "")) / os.path.expanduser(path)  # noqa: PTH111 (It never raises.)


def credential_path(value: object) -> object:
    """Turn `credential:NAME` into the path of that systemd credential, and leave any other value as it is."""
    if isinstance(value, str) and value.startswith("credential:"):
        # Outside the service, root can still read the store that systemd loads credentials from.
        return Path(os.environ.get("CREDENTIALS_DIRECTORY", "/etc/credstore"), value.removeprefix("credential:"))
    return value


def _http_url(url: str) -> str:
    try:
        split = urlsplit(url)
        usable = split.scheme in ("http", "https") and split.hostname and split.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError("this is not an HTTP address; write it like http://127.0.0.1:9090")
    return url


class _OneOrMore:
    """This marks a list that may be given as a single value."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_before_validator_function(
            lambda value: [value] if isinstance(value, str) else value, handler(source)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


class Shaped:
    """This marks text that must match a pattern, and has the message for text that does not."""

    def __init__(self, pattern: str, problem: str) -> None:
        self._pattern, self._problem = f"^{pattern}$", problem

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> Any:
        text = core_schema.str_schema(pattern=self._pattern)
        return core_schema.custom_error_schema(text, "shape", custom_error_message=self._problem)


Address = Annotated[HostPort, PlainValidator(HostPort.parse), WithJsonSchema({"type": "string"})]
Seconds = Annotated[float, PlainValidator(parse_duration), WithJsonSchema({"type": ["string", "number"]})]
File = Annotated[Path, AfterValidator(_beside_config)]
SecretFile = Annotated[File, BeforeValidator(credential_path)]
Url = Annotated[str, AfterValidator(_http_url)]
OneOrMore = _OneOrMore()


def redact(url: str) -> str:
    """Reduce a URL to its host and port. Users, paths and queries can all hold secrets."""
    return urlsplit(url).netloc.rpartition("@")[2]
