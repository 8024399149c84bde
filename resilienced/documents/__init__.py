"""The type of every JSON document that users get, and the words that go in them.

Each is a TypedDict, so it costs no more than a dict and mypy checks whoever fills it in or reads it.
schemas/openapi.yaml is derived from them. They come from typing_extensions, since pydantic cannot
read Python 3.11's own. The command line imports this package at every start, so keep it light.
"""
