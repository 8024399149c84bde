import importlib.util
import os
import re
import subprocess
from pathlib import Path

import pytest
from harness import Daemon

import resilienced.kernel.edges
import resilienced.kernel.pairs
import resilienced.kernel.table
from resilienced.kernel import LOOPS, kernel_kind

# --quick leaves out the fuzz tests of the parsers, and the few others that take several seconds in this process.
SLOW = re.compile(
    "never_(crash|raise)|test_random_|cut_anywhere|lines_lost"
    "|test_an_imported_topology_has_no_drift"
    "|test_any_layout_ends_with_no_drift"
    "|test_a_limited_count_protects_the_most_nodes"
    "|test_no_link_state_is_wrong"
    "|test_the_daemon_says_nothing_false"
    "|test_the_event_batch_size"
    "|test_a_hub_whose_many_leaves"
)
# --quick lets these start programs, since between them they use most commands and routes, and both outputs.
END_TO_END = re.compile("test_nothing_that_a_release_offered_is_gone|test_real_answers_fit_openapi")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out slow tests, and most that start a program")


def is_quick(item):
    """Say whether --quick runs a test. Of one that is repeated for each `seed`, it runs seed 0 alone."""
    is_repeat = hasattr(item, "callspec") and item.callspec.params.get("seed")
    return END_TO_END.search(item.name) or not (is_repeat or "start" in item.fixturenames or SLOW.search(item.name))


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Under --quick, skip a test as soon as it or one of its fixtures tries to start a program."""
    with pytest.MonkeyPatch.context() as patch:
        if item.config.getoption("--quick") and not END_TO_END.search(item.name):
            patch.setattr(subprocess.Popen, "__init__", lambda *_, **__: pytest.skip("it starts a program"))
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI") and not item.config.getoption("--quick"):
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
