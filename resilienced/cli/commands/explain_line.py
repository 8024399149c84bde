"""`resilienced explain-line` shows how the daemon would parse syslog lines."""

import codecs
import os
import sys
from collections.abc import Iterator
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING

import click

from resilienced.cli.display import format_option, print_json, say
from resilienced.cli.files import FILE, load
from resilienced.support.text import decode

if TYPE_CHECKING:
    from resilienced.sources.syslog.explain import LineExplanation


@click.command("explain-line")
@click.argument("lines", metavar="[LINE]...", nargs=-1)
@click.option("--config", type=FILE, help="Use this configuration's syslog settings and topology.")
@click.option("--topology", type=FILE, help="Say which link each line is news of.")
@click.option("--sender", metavar="ADDRESS", default="", help="The address that the lines come from.")
@format_option()
def command(lines: tuple[str, ...], config: Path | None, topology: Path | None, sender: str, form: str) -> None:
    """Say how syslog lines would be read. With no LINE, read standard input."""
    from resilienced.sources.syslog.explain import Explainer
    from resilienced.sources.syslog.source import SyslogSettings

    try:
        sender = sender and str(ip_address(sender))
    except ValueError:
        raise click.BadParameter("this is not an address; write it like 192.0.2.1", param_hint="--sender") from None
    settings = SyslogSettings()
    if config:
        from resilienced.daemon.config import load_config

        configured = load_config(config)
        settings, topology = configured.sources.syslog or settings, topology or configured.topology
        if not configured.sources.syslog:
            click.echo("warning: the configuration has no sources.syslog, so the daemon hears no lines", err=True)
    explainer = Explainer(settings, load(topology).topology if topology else None, sender)
    explanations = map(explainer.explain, _each_line(lines))
    if form == "json":
        print_json(list(explanations))
        return
    for number, explanation in enumerate(explanations):
        if number:
            say()
        _print(explanation)


def _each_line(arguments: tuple[str, ...]) -> Iterator[bytes]:
    for piece in map(os.fsencode, arguments) if arguments or not sys.stdin else _standard_input():
        yield from filter(bytes.strip, piece.splitlines())


def _standard_input() -> Iterator[bytes]:
    """Yield each line as it arrives. A log saved as UTF-16 or UTF-32 is decoded and yielded in one piece."""
    first = sys.stdin.buffer.readline()
    if b"\0" in first[:4] or first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        yield decode(first + sys.stdin.buffer.read(), "standard input").encode()
    else:
        yield first
        yield from sys.stdin.buffer


def _print(explanation: "LineExplanation") -> None:
    say(explanation["line"], bold=True)
    say(f"  {explanation['message']}")
    rows = [("format", explanation["format"])]
    if explanation["meaning"] == "event":
        rows += [
            ("host", ", ".join(explanation["hosts"]) or "none named"),
            ("port", ", ".join(explanation["ports"])),
            ("neighbour", ", ".join(explanation["neighbours"])),
            ("state", explanation["state"]),
            ("layer", explanation["layer"]),
            ("signal", explanation["signal"] if explanation["signal"] != explanation["layer"] else None),
            *(
                ("link", f"{row['link']}, " + (f"end {row['end']} ({row['node']})" if row["end"] else "both ends"))
                for row in explanation["links"]
            ),
            ("no link", explanation["unmatched"]),
        ]
    for label, value in rows:
        if value:
            say(f"  {label:<10} {value}")
