import importlib.util
import os
from pathlib import Path

import pytest
from harness import Daemon

import resilienced.kernel.edges
import resilienced.kernel.pairs
import resilienced.kernel.table
from resilienced.kernel import LOOPS, kernel_kind


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"nothing may be skipped in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(params=["compiled", "interpreted"])
def kernel(request, monkeypatch):
    """Runs a test on both forms of the kernel. The interpreted one checks every index."""
    if request.param == "compiled":
        if kernel_kind() != "compiled":
            pytest.skip("the kernel is not compiled")
        return
    modules = {}
    for name in LOOPS:
        path = Path(resilienced.kernel.__file__).with_name(f"{name}.py")
        spec = importlib.util.spec_from_file_location(f"interpreted_{name}", path)
        modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(modules[name])
    kernel = resilienced.kernel
    for user in (kernel.edges, kernel.pairs, kernel.solver, kernel.table, *modules.values()):
        for name in modules.keys() & vars(user).keys():
            monkeypatch.setattr(user, name, modules[name])


@pytest.fixture
def start(tmp_path):
    """Starts daemons, and afterwards checks that none of them hit a bug."""
    daemons = []

    def start(text=None, **config):
        daemons.append(Daemon(tmp_path, text, **config))
        return daemons[-1].start()

    yield start
    for daemon in daemons:
        daemon.stop(9)
    for daemon in daemons:
        assert "Traceback" not in daemon.log_path.read_text()


@pytest.fixture
def write(tmp_path):
    def write(content, name="t.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
