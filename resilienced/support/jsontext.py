"""Encode JSON quickly, for the event path, which encodes each report several times."""

import json

from pydantic_core import PydanticSerializationError, to_json


def encode(document: object) -> str:
    """Encode a document as one line of ASCII, so that no name can act on a terminal that shows it."""
    try:
        return to_json(document, ensure_ascii=True).decode()
    except PydanticSerializationError:  # A file name that is not Unicode, for one.
        return json.dumps(document, default=str, separators=(",", ":"))
