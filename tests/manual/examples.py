"""Runs a page's examples as its reader would.

In a `console` block, each `$ ` line is a command, and the lines after it are what it prints; `...` stands for any text.
A YAML block that starts with `# NAME` is a file to write. A command that ends with `&` runs until the page ends. A page
that starts no daemon of its own has the example's, as after `make run`.
"""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from harness import ROOT, free_port, running, wait_for

BLOCK = re.compile(r"```(console\n|yaml\n# (\S+)\n)(.*?)```", re.DOTALL)
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")
PORTS = ("11908", "5514", "1162", "9193")
ONLY_ASKS = re.compile(r"resilienced (status|history)|amtool")
"""These are repeated until news that is under way has arrived."""


def fits(printed, shown):
    printed, shown = (re.sub(" +\n", "\n", TIME.sub("TIME", text)) for text in (printed, shown))
    pattern = re.escape(shown).replace(re.escape("..."), ".*")
    return re.fullmatch(pattern, printed, re.DOTALL)


class Reader(ExitStack):
    def __init__(self, directory):
        super().__init__()
        self.directory, self.ports = directory, {port: str(free_port()) for port in PORTS}
        for name in ("config", "deploy"):
            (directory / name).symlink_to(ROOT / name)
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.options = {"cwd": directory, "env": {"PATH": path, "RESILIENCED_URL": self.ours("http://127.0.0.1:11908")}}

    def ours(self, text):
        return re.sub(rf"\b({'|'.join(PORTS)})\b", lambda port: self.ports[port[0]], text)

    def run(self, command):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, **self.options}
        printed = subprocess.run(["bash", "-c", self.ours(command)], timeout=60, **options).stdout
        for port, ours in self.ports.items():
            printed = printed.replace(f":{ours}", f":{port}")
        return printed

    def start(self, command):
        if is_daemon := command.startswith("resilienced run"):
            command = command.replace(" run ", " run --listen 127.0.0.1:11908 ")
        command = self.ours(f"exec {command.removesuffix('&')}")
        self.enter_context(running("bash", "-c", command, log=self.directory / "background.log", **self.options))
        port = "11908" if is_daemon else "9193"
        wait_for(lambda: self.run(f"curl -so /dev/null -w %{{http_code}} http://127.0.0.1:{port}/-/ready") == "200")

    def play(self, text):
        """Each command, what the page shows, and what it printed."""
        if not re.search(r"^\$ resilienced run", text, re.MULTILINE):
            self.start("resilienced run --config config/resilienced.yaml")
        for _, name, body in BLOCK.findall(text):
            if name:
                (self.directory / name).write_text(self.ours(body))
            for command, shown in STEP.findall(body):
                if command.endswith("&"):
                    self.start(command)
                    continue
                if ONLY_ASKS.match(command):
                    with suppress(AssertionError):  # The caller's comparison says more.
                        wait_for(lambda command=command, shown=shown: fits(self.run(command), shown))
                yield command, shown, self.run(command)
