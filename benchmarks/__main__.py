"""Print the figures of docs/performance.md. Name some sections to run only those."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from resilienced.kernel import kernel_kind

SECTIONS = ("kernel", "repair", "planning", "files", "events", "drains", "paths", "memory", "syslog", "lsdb")


def main() -> None:
    chosen = sys.argv[1:] or SECTIONS
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"choose from: {' '.join(SECTIONS)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "rustworkx", "networkx", "pyyaml"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {kernel_kind()} kernel, {packages}")
    with TemporaryDirectory() as directory:
        for section in chosen:
            print(f"\n{section}")
            import_module(f"benchmarks.{section}").run(Path(directory))


main()
