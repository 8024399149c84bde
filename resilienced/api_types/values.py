"""These are the value types and list limits that several documents share."""

from typing import Annotated, Any, Literal

MAX_NAMED = 20
"""A report truncates its lists of names to this length."""
MAX_LISTED = 100
"""The status truncates its lists to this length."""
MAX_MEMBER_LINKS = 1000
"""The list of one node's or group's links is truncated to this length."""


class _DateTime:
    """This annotation gives a string the date-time format in the schema, without importing pydantic."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return handler(schema) | {"format": "date-time"}


Time = Annotated[str, _DateTime()]
State = Literal["up", "down", "maintenance"]
Layer = Literal["port", "adjacency"]
ElementKind = Literal["node", "group", "link"]
NodeOrGroupKind = Literal["node", "group"]
"""These are the kinds of element that fail, or are drained, with all their links."""
