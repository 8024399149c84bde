"""Run a real NetBox on loopback, with a PostgreSQL and a Redis of its own.

The installation and the migrated database take ten minutes to make, so they are kept in NETBOX_TEST_DIR.
"""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import free_port, request, running, wait_for

VERSION = "4.7.3"
HOME = Path(os.environ.get("NETBOX_TEST_DIR", "/var/tmp/resilienced-netbox"))
PACKAGES = "postgresql redis-server libpq-dev"
# PostgreSQL refuses to run as root.
AS_OWNER = {"user": "postgres", "group": "postgres", "cwd": "/"} if os.getuid() == 0 else {}

CONFIGURATION = """\
import os
ALLOWED_HOSTS = ["127.0.0.1"]
DATABASES = {{"default": {{"NAME": os.environ["DATABASE"], "USER": "netbox", "HOST": "127.0.0.1", "PORT": {postgres}}}}}
REDIS = {{use: {{"HOST": "127.0.0.1", "PORT": {redis}, "DATABASE": n}} for n, use in enumerate(["tasks", "caching"])}}
SECRET_KEY = "only for tests " * 5
API_TOKEN_PEPPERS = {{1: SECRET_KEY}}
ISOLATED_DEPLOYMENT = True
CENSUS_REPORTING_ENABLED = False
MAX_PAGE_SIZE = int(os.environ.get("MAX_PAGE_SIZE", 1000))
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}"
    return done.stdout


def install():
    if (HOME / "root/conf").exists():
        return
    python = os.environ.get("NETBOX_PYTHON") or (sys.executable if sys.version_info >= (3, 12) else "python3.12")
    assert shutil.which(python), "NetBox needs Python 3.12 or later; name one in NETBOX_PYTHON"
    run(python, "-m", "venv", HOME / "venv")
    run(HOME / "venv/bin/pip", "install", f"netbox=={VERSION}")
    run(HOME / "venv/bin/netbox", "setup", "--target", HOME / "root")


class NetBox:
    def __init__(self, stack):
        self.stack, self.postgres, self.redis = stack, free_port(), free_port()
        self.bin = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
        assert self.bin and shutil.which("redis-server"), f"install {PACKAGES}"
        install()
        self.start_stores()
        configuration = CONFIGURATION.format(postgres=self.postgres, redis=self.redis)
        (HOME / "root/conf/configuration.py").write_text(configuration)
        if not (HOME / "migrated").exists():
            self.create("migrated", "template0")
            run(HOME / "venv/bin/netbox", "migrate", env=self.environment("migrated"))
            (HOME / "migrated").touch()

    def start_stores(self):
        data = HOME / "postgres"
        if not (data / "PG_VERSION").exists():
            data.mkdir(exist_ok=True)
            if AS_OWNER:
                shutil.chown(data, "postgres", "postgres")
            run(self.bin / "initdb", "-D", data, "-U", "netbox", "-E", "UTF8", "--locale=C.UTF-8", **AS_OWNER)
        postgres = (self.bin / "postgres", "-D", data, "-h", "127.0.0.1", "-p", self.postgres, "-k", "", "-F")
        self.serve(postgres, "postgres", **AS_OWNER)
        self.serve(("redis-server", "--bind", "127.0.0.1", "--port", self.redis, "--save", ""), "redis")
        ask = [self.bin / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.postgres)]
        wait_for(lambda: subprocess.run(ask).returncode == 0)

    def serve(self, command, name, **options):
        process = self.stack.enter_context(running(*command, log=HOME / f"{name}.log", **options))
        self.stack.callback(lambda: (process.terminate(), process.wait(60)))

    def create(self, database, template):
        login = ("-h", "127.0.0.1", "-p", self.postgres, "-U", "netbox")
        run(self.bin / "dropdb", *login, "--if-exists", database)
        run(self.bin / "createdb", *login, "--template", template, database)

    def environment(self, database):
        return os.environ | {"NETBOX_ROOT": str(HOME / "root"), "DATABASE": database}

    def filled_by(self, script, directory, page_size=1000):
        """Return the URL of a NetBox that a script has filled. The script writes `token` to `directory`."""
        self.create(script.stem, "migrated")
        environment = self.environment(script.stem) | {"MAX_PAGE_SIZE": str(page_size)}
        code = f"import runpy, sys; sys.path.append({str(script.parent)!r}); runpy.run_path({str(script)!r})"
        run(HOME / "venv/bin/netbox", "shell", "-c", code, env=environment, cwd=directory)
        port = free_port()
        command = (HOME / "venv/bin/netbox", "runserver", f"127.0.0.1:{port}", "--noreload")
        self.serve(command, script.stem, env=environment)
        wait_for(lambda: request(port, "/api/")[0] == 403, 120)
        return f"http://127.0.0.1:{port}"


@contextmanager
def netbox():
    HOME.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        yield NetBox(stack)
