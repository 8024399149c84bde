"""Finish an import by printing a new topology or by updating a file."""

import difflib
import re
import sys
from collections.abc import Callable
from pathlib import Path

import click

from resilienced.cli.commands.diff import print_changes
from resilienced.cli.display import FIRST_ROWS, say
from resilienced.importers.update.updater import Update
from resilienced.support.errors import Refused
from resilienced.support.files import rewrite_file
from resilienced.support.text import decode, printable, read_bytes

_MAX_NOTES = 50


def print_notes(source: str, notes: list[str]) -> None:
    for note in notes:
        click.secho(printable(f"{source}: {note}"), err=True, fg="yellow" if note.startswith("WARNING") else None)


def print_topology(source: str, topology: bytes, notes: list[str]) -> None:
    print_notes(source, notes)
    sys.stdout.buffer.write(topology)
    sys.stdout.flush()


def update_file(path: Path, source: str, update: Callable[[bytes], Update], dry_run: bool) -> None:
    """Apply `update` to a topology file, and print the diff and its effects. A dry run writes nothing."""
    before = read_bytes(path)
    after, changes, notes, is_complete = update(before)
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES:] = [f"and {len(notes) - _MAX_NOTES:,} more notes"]
    print_notes(source, notes)
    if not changes:
        say(f"{path} is up to date." if is_complete else f"{path} is unchanged, though it lacks what is noted above.")
        return
    if not dry_run:
        if read_bytes(path) != before:
            raise Refused(f"{path}: somebody changed it meanwhile, so it is left as it is; run this again")
        try:
            rewrite_file(path, after)
        except OSError as error:
            raise Refused(
                f"{path}: {error.strerror}, so it is unchanged; "
                "its directory must be writable, with room, and its group one of yours"
            ) from None
    old, new = (re.split(r"\r\n|\n|\r", decode(data, str(path)).rstrip("\r\n")) for data in (before, after))
    for line in difflib.unified_diff(old, new, str(path), str(path), n=0, lineterm=""):
        say(line, {"+": "green", "-": "red"}.get(line[0]))
    say()
    print_changes(changes, FIRST_ROWS)
    say()
    say(f"{path} is unchanged, since this is a dry run." if dry_run else f"{path} is updated.")
