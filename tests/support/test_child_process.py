"""A child process, such as the loader of a large topology, ends with its parent."""

import os
import sys

from harness import is_running, running, wait_for

PARENT = """
import asyncio, busy
from resilienced.support.child_process import ChildProcess

async def main():
    async with ChildProcess(busy.work) as child:
        await child.call("pid")

asyncio.run(main())
"""
BUSY = """
import os, pathlib

async def work(path):
    pathlib.Path(path).write_text(str(os.getpid()))
    for _ in range(10**10):
        pass
"""


def test_a_busy_child_ends_when_its_parent_is_killed(write, tmp_path):
    write(BUSY, "busy.py")
    options = {"log": tmp_path / "log", "cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    with running(sys.executable, "-c", PARENT, **options):
        pid = wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        assert is_running(pid)
    wait_for(lambda: not is_running(pid), 10)
