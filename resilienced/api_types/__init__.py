"""This package has the type of every JSON document that users get, and the wording of their messages.

Each is a TypedDict, so it costs no more than a dict and mypy checks whoever fills it in or reads it.
A test checks schemas/openapi.yaml against them using pydantic, which cannot read Python 3.11's own
TypedDict. The command line imports this package at every start, so keep it light.
"""
