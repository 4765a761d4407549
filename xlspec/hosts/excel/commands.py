"""The work behind the ribbon's buttons."""

import atexit
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from xlspec.errors import InputError
from xlspec.functions import FUNCTIONS
from xlspec.functions.display import Rows
from xlspec.hosts.installation import command
from xlspec.inputs.grid import Grid
from xlspec.inputs.split import label_grid, read_split
from xlspec.inputs.triangle import read_triangle

_READABLE = (".xlsx", ".xlsm", ".xltx", ".xltm", ".csv")
_TEXT = r'"(?:[^"]|"")*"'
_LINK = r"'(?:[^']|'')*xlspec\.xlam'!|(?<![\w.])xlspec\.xlam!|_xludf\."


def _scratch(name: str) -> Path:
    folder = tempfile.mkdtemp(prefix="xlspec-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, name)


def template(kind: str) -> Path:
    from xlspec.workbooks.templates import build_template

    path = _scratch(f"{kind}.xlsx")
    path.write_bytes(build_template(kind))
    return path


def help_book() -> Path:
    from xlspec.hosts.excel.help_book import build_help

    path = _scratch("xlspec help.xlsx")
    path.write_bytes(build_help())
    return path


def copy_path(workbook_name: str) -> Path:
    """Where Excel is to save the copy for an audit. A workbook that was never saved has no extension."""
    suffix = Path(workbook_name).suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods"):
        raise InputError(f"xlspec cannot read {suffix} files. Save the workbook as .xlsx or .xlsm first.")
    return _scratch(Path(workbook_name).name + ("" if suffix in _READABLE else ".xlsx"))


def audit(copy: str) -> Path:
    """Audit the copy and delete it. A process of its own gives the memory back afterwards."""
    source = Path(copy)
    report = source.with_name(f"{source.stem} audit.xlsx")
    try:
        done = subprocess.run(
            command("xlspec", "audit", str(source), "-o", str(report)),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    finally:
        source.unlink(missing_ok=True)
    if done.returncode:
        raise InputError(done.stderr.strip()[-900:] or "The audit stopped without saying why.")
    return report


def unlinked(formula: str) -> str:
    """The formula without the paths that Excel puts before our functions. Text in quotes is left alone."""
    pattern = rf"({_TEXT})|(?:{_LINK})(?=(?:{'|'.join(FUNCTIONS)})\()|('(?:[^']|'')*')"
    return re.sub(pattern, lambda found: found[1] or found[2] or "", formula, flags=re.IGNORECASE)


def labels(grid: Grid) -> Rows:
    """The split that a coloured range stands for, as labels in the same shape."""
    if grid.is_blank():
        return _numbered_colours(grid)
    reading = read_triangle(grid, "incremental")  # only the shape matters here
    if not reading.is_block:
        raise InputError(f"{grid.address} is a long table. Select a triangle whose cells are coloured.")
    rows: Rows = [[""] * grid.width for _ in range(grid.height)]
    inner = reading.layout.grid
    for r, row in enumerate(label_grid(read_split(grid, reading)[0], reading).rows, inner.top - grid.top):
        for c, label in enumerate(row, inner.left - grid.left):
            rows[r][c] = label or ""
    return rows


def _numbered_colours(grid: Grid) -> Rows:
    colours = list(dict.fromkeys(fill for row in grid.fills or () for fill in row if fill))
    if not colours:
        raise InputError(f"{grid.address} has no fill colours. Select the coloured triangle.")
    return [[colours.index(fill) + 1 if fill else "" for fill in row] for row in grid.fills or ()]
