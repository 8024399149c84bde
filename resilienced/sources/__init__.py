"""The sources of link events. Each one implements `Source` and reports through a `SourceContext`; see `context`."""
