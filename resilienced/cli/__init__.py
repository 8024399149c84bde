"""This package is the command line. Commands import what they need when they run, so that `--help` is quick.

The exit status is 0 for success, 1 if a check found something or the daemon refused or was unreachable, and 2 for
bad input or usage.
"""

import errno
import io
import os
import sys
from typing import Any

import click

from resilienced import __version__
from resilienced.cli.commands import (
    analyze,
    check,
    diff,
    explain_line,
    history,
    import_,
    link,
    node_and_group,
    path,
    reload,
    run,
    status,
    suggest,
    watch,
    what_if,
)
from resilienced.kernel import kernel_kind
from resilienced.support.errors import InputError, NotFound, Refused
from resilienced.support.text import printable

_BY_PURPOSE = {
    "Describe a network": (import_.command, check.command),
    "Find its weak points, and plan": (analyze.command, what_if.command, path.command, suggest.command, diff.command),
    "Watch it": (run.command, reload.command, explain_line.command),
    "See what is happening": (status.command, watch.command, history.command),
    "Look into one part, or take it out for maintenance": (link.command, node_and_group.node, node_and_group.group),
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for purpose, members in _BY_PURPOSE.items():
            with formatter.section(purpose):
                formatter.write_dl([(f"{each.name:<{width}}", each.get_short_help_str(200)) for each in members])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                if sys.stdout:
                    sys.stdout.flush()
        except (InputError, NotFound, Refused) as error:
            for line in str(error).split("\n"):
                click.echo(printable(line), err=True)
            ctx.exit(1 if isinstance(error, Refused) else 2)
        except MemoryError:
            click.echo("there is not enough memory for this input; allow more, or split the network", err=True)
            ctx.exit(1)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python would retry the failed write as it exits.
            click.echo(f"the output is incomplete: {error.strerror}; make room, or send it elsewhere", err=True)
            ctx.exit(1)


# From here on, the name means this group. The subpackage is still reached by `from resilienced.cli.commands import`.
@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message=f"resilienced %(version)s ({kernel_kind()} kernel)")
def commands() -> None:
    """Know the replacement for every link of a network's minimum spanning tree, before it fails."""


for members in _BY_PURPOSE.values():
    for member in members:
        commands.add_command(member)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start idle threads for linear algebra.
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8 whatever the locale, and a terminal gets what it can show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    commands(prog_name="resilienced")
