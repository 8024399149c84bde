"""A progress bar on standard error, when that is a terminal and the work is long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any

from resilienced.support.text import printable

_SHOW_AFTER_S = 0.3


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction done."""
    show_at_s = monotonic() + _SHOW_AFTER_S
    with ExitStack() as stack:
        bars: list[Any] = []

        def advance(fraction: float) -> None:
            if not bars and monotonic() > show_at_s and sys.stderr.isatty():
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bars.append(stack.enter_context(Progress(console=Console(stderr=True), transient=True)))
                bars[0].add_task(escape(printable(label)), total=1)
            for bar in bars:
                bar.update(bar.task_ids[0], completed=fraction)

        yield advance
