"""A real Calc with our extension in a temporary profile."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import threading
import uuid
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from tests import calc
from xlspec.hosts.calc import install

NO_GROUP = 65534


@contextlib.contextmanager
def temporary_profile():
    """LibreOffice's unopkg is for ordinary users, so under root the profile and unopkg belong to nobody."""
    calc.soffice()
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        if getattr(os, "geteuid", lambda: 1)() == 0:
            shutil.chown(name, "nobody", NO_GROUP)

            def as_nobody(command, env, **options):
                who = {"user": "nobody", "group": NO_GROUP, "extra_groups": []}
                return subprocess.run(
                    command, cwd=name, env={"HOME": name, "PATH": env["PATH"]}, **who, **options
                )

            patched = SimpleNamespace(**vars(subprocess) | {"run": as_nobody})
            stack.enter_context(mock.patch.object(install, "subprocess", patched))
        yield Path(name)


def _python_with_uno():
    beside = Path(calc.soffice()).resolve().with_name("python")
    for python in filter(None, map(shutil.which, (beside, "/usr/bin/python3"))):
        if subprocess.run([python, "-c", "import uno"], capture_output=True).returncode == 0:
            return python
    return calc.unavailable("LibreOffice's Python bridge (python3-uno) is not installed")


class Calc:
    """Each method of calc_driver.Driver, by the same name."""

    def __init__(self, office, driver):
        self.office, self.driver = office, driver

    def __getattr__(self, request):
        def ask(*details):
            watchdog = threading.Timer(calc.TIMEOUT, self.driver.kill)
            watchdog.start()
            try:
                print(json.dumps([request, *details], default=str), file=self.driver.stdin, flush=True)
                reply = self.driver.stdout.readline()
            finally:
                watchdog.cancel()
            assert reply, f"Calc did not answer {request}{details}"
            return json.loads(reply)

        return ask


@contextlib.contextmanager
def live_calc():
    python = _python_with_uno()
    if (install.version() or (0, 0)) < install.OLDEST_VERSION:
        calc.unavailable("LibreOffice is older than 25.2")
    pipe = f"xlspec-{uuid.uuid4().hex}"
    with temporary_profile() as profile:
        install.Profile(profile).install()
        calc.prepare_profile(profile)
        command = [python, str(Path(__file__).with_name("calc_driver.py")), pipe]
        with (
            calc.running(profile, f"--accept=pipe,name={pipe};urp;") as office,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as driver,
        ):
            yield Calc(office, driver)
