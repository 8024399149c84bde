"""The kinds of value that several documents hold."""

from typing import Annotated, Any, Literal

MOST_NAMED = 20
"""Where a report cuts its lists of names."""
MOST_LISTED = 100
"""Where the status does."""
MOST_LINKS_OF_ONE = 1000
"""Where the links of one node or group are cut."""


class _DateTime:
    """Gives a string its format in the schema, without importing pydantic."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return handler(schema) | {"format": "date-time"}


Time = Annotated[str, _DateTime()]
State = Literal["up", "down", "maintenance"]
Layer = Literal["port", "adjacency"]
ElementKind = Literal["node", "group", "link"]
NodeOrGroupKind = Literal["node", "group"]
"""What fails, or is drained, with all its links."""
