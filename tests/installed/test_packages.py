"""Each way of installing, run outside the checkout. These install the last commit."""

import json
import os
import subprocess
import sys

import pytest
from harness import EXAMPLE, ROOT, Daemon, need


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("way", ["wheel", "git", "no compiler"])
def test_an_install_runs_and_says_which_kernel(tmp_path, way):
    source, site = f"git+file://{ROOT}", tmp_path / "site"
    if way == "wheel":
        run(need("git"), "clone", "--quiet", ROOT, tmp_path / "clone")
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "clone")
        [source] = tmp_path.glob("*.whl")
    compiler = {"CC": "/no/compiler"} if way == "no compiler" else {}
    install = ["pip", "install", "--no-deps", "--no-cache-dir", "--target", site, source]
    run(sys.executable, "-m", *install, env=os.environ | compiler)

    kernel, environment = "interpreted" if compiler else "compiled", {"PYTHONPATH": str(site), "PYTHONSAFEPATH": "1"}
    outside = {"cwd": tmp_path, "env": os.environ | environment}
    assert run(sys.executable, "-c", "import resilienced; print(resilienced.__file__)", **outside).startswith(str(site))
    assert f"({kernel} kernel)" in run(site / "bin/resilienced", "--version", **outside)
    assert json.loads(run(site / "bin/resilienced", "analyze", EXAMPLE, "--format", "json", **outside))["tree"]
    daemon = Daemon(tmp_path, env=environment).start()
    try:
        assert daemon.event("ams-fra")["replacement"] == "bru-fra"
        assert daemon.metric("build_info", kernel=kernel) == 1
        assert bool(daemon.log("kernel_interpreted")) == bool(compiler)
        assert daemon.request("/")[0] == daemon.request("/static/main.js")[0] == 200
    finally:
        daemon.stop()
