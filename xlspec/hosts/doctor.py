"""The usual faults of an installation, each with its remedy."""

import importlib.metadata
import importlib.util
import json
import math
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import xlspec
from xlspec.functions.counts import katz_j
from xlspec.hosts.calc import extension
from xlspec.hosts.calc import install as calc
from xlspec.hosts.excel import addin
from xlspec.hosts.installation import InstallError, Record, command
from xlspec.inputs.grid import Grid
from xlspec.samples import load

_STORE_EXCEL = "Microsoft.Office.Desktop_8wekyb3d8bbwe"


@dataclass(frozen=True)
class Finding:
    status: Literal["ok", "note", "fault"]
    text: str
    remedy: str = ""


def examine(host: str | None = None, profile: Path | None = None) -> Iterator[Finding]:
    """Check one host, or with None whichever are here. A host that was asked for must be installed."""
    yield _engine()
    if host != "calc":
        yield from _excel(wanted=host == "excel")
    if host != "excel":
        try:
            yield from _calc(calc.Profile(profile), wanted=host == "calc")
        except InstallError as error:
            yield Finding("fault" if host else "note", str(error))


def _engine() -> Finding:
    """Start the engine as a spreadsheet does, and see that it gives the figure that this process gives."""
    counts = load("claims_australia")
    request = {"name": "KATZ_J", "arguments": [{"rows": counts}, None, None, {"rows": [["statistic"]]}]}
    here = f"xlspec {xlspec.__version__} in {sys.executable}"
    try:
        done = subprocess.run(
            command(extension.ENGINE), input=json.dumps(request).encode(), capture_output=True, timeout=120
        )
        said = (done.stderr or done.stdout).decode(errors="replace").strip().rpartition("\n")[2]
        statistic = json.loads(done.stdout or "[[null]]")[0][0]
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        said, statistic = str(error), None
    if isinstance(statistic, float) and math.isclose(
        statistic, katz_j(Grid.of(counts), replicates=0).statistic
    ):
        return Finding("ok", f"{here} starts and calculates.")
    return Finding(
        "fault", f"{here} does not calculate: {said}", "Install xlspec again, in a new environment."
    )


def _excel(wanted: bool) -> Iterator[Finding]:
    folder = addin.startup_folder()
    if folder is None:
        text = (
            "Excel for Mac cannot call"
            if platform.system() == "Darwin"
            else "Only Excel for Windows can call"
        )
        remedy = "Use xlspec audit on the saved workbook, or LibreOffice: xlspec install --host calc"
        yield Finding("fault" if wanted else "note", f"{text} xlwings functions.", remedy)
    else:
        yield from _windows()
        path = folder / addin.FILE_NAME
        if path.exists():
            yield _currency("The Excel add-in", path, addin.read_record, addin.current_record(), "")
        else:
            missing = f"The Excel add-in is not in {folder}."
            calc_instead = not wanted and calc.Profile().package.exists()
            yield Finding("note" if calc_instead else "fault", missing, "Run: xlspec install")


def _windows() -> Iterator[Finding]:
    python = Path(sys.executable)
    local = os.environ.get("LOCALAPPDATA")
    if local and Path(local, "Packages", _STORE_EXCEL).exists():
        yield Finding(
            "fault",
            "Office is from the Microsoft Store, and that Excel cannot start xlwings.",
            "Remove it, and install Office from your Microsoft account or your firm's installer.",
        )
    if "windowsapps" in f"{python} {sys.base_prefix}".lower():
        yield Finding(
            "fault",
            "This Python is from the Microsoft Store, and Excel cannot reach it.",
            "Install Python from python.org, and xlspec into that.",
        )
    if importlib.util.find_spec("win32com") is None:
        yield Finding("fault", "pywin32 is missing.", "Run: pip install pywin32")
    version = importlib.metadata.version("xlwings")
    folders = (python.parent, python.parent.parent)
    if not any(any(folder.glob(f"xlwings??-{version}.dll")) for folder in folders):
        yield Finding(
            "fault",
            f"xlwings64-{version}.dll is not in {folders[0]} or the folder above it.",
            "Install xlspec in a virtual environment, not with pip's --user, and run: xlspec install",
        )


def _calc(profile: calc.Profile, wanted: bool) -> Iterator[Finding]:
    if not wanted and not profile.package.exists():
        if calc.find_program("unopkg"):
            yield Finding("note", "The Calc extension is not installed.", "Run: xlspec install --host calc")
        return
    version = calc.version()
    if version and version < calc.OLDEST_VERSION:
        yield Finding(
            "fault",
            "LibreOffice {}.{} may show #NAME? for xlspec functions in .xlsx files.".format(*version),
            "Install LibreOffice {}.{} or later.".format(*calc.OLDEST_VERSION),
        )
    python = shutil.which("python3") or "/usr/bin/python3"
    if platform.system() == "Linux" and Path(python).parent.resolve() != Path("/usr/bin"):
        yield Finding(
            "note",
            f"Started from this terminal, LibreOffice would take {python} for its own Python, and may crash.",
            "Start it from the desktop, or with: PATH=/usr/bin:$PATH soffice",
        )
    if profile.is_installed():
        current = extension.current_record()
        yield _currency("The Calc extension", profile.package, extension.read_record, current, " --host calc")
    else:
        yield Finding("fault", "The Calc extension is not installed.", "Run: xlspec install --host calc")


def _currency(what: str, path: Path, read: Callable[[Path], Record], now: Record, flags: str) -> Finding:
    """Whether an add-in is the one that installing again would give."""
    remedy = f"Close the spreadsheet program and run: xlspec install{flags}"
    try:
        built = read(path)
    except (OSError, KeyError, TypeError, ValueError, SyntaxError, zipfile.BadZipFile):
        return Finding("fault", f"{what}, {path}, is damaged or was not built by xlspec install.", remedy)
    if built.python != now.python:
        state = "another Python" if Path(built.python).exists() else "a Python that is gone"
        return Finding("fault", f"{what} starts {state}, {built.python}.", remedy)
    if built.xlwings != now.xlwings:
        return Finding(
            "fault", f"{what} needs xlwings {built.xlwings}, but {now.xlwings} is installed.", remedy
        )
    if built != now:
        return Finding("fault", f"{what} was built by another copy of xlspec ({built.xlspec}).", remedy)
    return Finding("ok", f"{what} is installed and up to date: {path}")
