"""Run `resilienced import` in this process, and make the workbooks that it is given."""

import io
import shlex
import zipfile
from pathlib import Path
from typing import NamedTuple

import openpyxl
import yaml
from click.testing import CliRunner

from resilienced.cli import commands

CASES = Path(__file__).parent / "cases"
SHEET = "xl/worksheets/sheet1.xml"


class Result(NamedTuple):
    """`topology` is None if the file was refused. `said` is standard error."""

    topology: dict | None
    said: str

    def links(self, *keys):
        """Describe the links by their ends, like `x-y y-z`, or else by the values of `keys`."""
        assert self.topology, self.said
        if keys:
            return [tuple(link.get(key) for key in keys) for link in self.topology["links"]]
        return " ".join(f"{link['a']}-{link['b']}" for link in self.topology["links"])

    def doubts(self):
        """Return the refusal, or else the warnings."""
        return "\n".join(line for line in self.said.splitlines() if "WARNING" in line or not self.topology)


def run_import(content, flags="--weight 1"):
    """Import a Path, or else text or bytes from standard input."""
    file, data = (str(content), None) if isinstance(content, Path) else ("-", content)
    done = CliRunner().invoke(commands, ["import", file, *shlex.split(flags)], data, catch_exceptions=False)
    assert done.exit_code in (0, 2)
    return Result(None if done.exit_code else yaml.safe_load(done.stdout), done.stderr)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def edited(data, old, new, member=SHEET, packing=zipfile.ZIP_DEFLATED):
    """Return a saved workbook with some of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result := io.BytesIO(), "w", packing) as target:
        assert old in source.read(member)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == member else source.read(name))
    return result.getvalue()
