"""install, uninstall and doctor, against temporary profiles."""

import importlib.metadata
import importlib.util
import platform
import sys
import zipfile

import pytest
from click.testing import CliRunner

from tests.hosts.live_calc import temporary_profile
from xlspec.cli.hosts import doctor, install, uninstall
from xlspec.hosts import doctor as checks
from xlspec.hosts.calc import install as calc
from xlspec.hosts.calc.component.client import Engine, EngineError
from xlspec.hosts.calc.component.formula_text import branches, calls
from xlspec.hosts.excel import vba

XLWINGS = importlib.metadata.version("xlwings")


def run(command, *arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, result.output


@pytest.fixture
def no_engine_check(monkeypatch):
    monkeypatch.setattr(checks, "_engine", lambda: checks.Finding("ok", "engine"))


@pytest.fixture
def windows(tmp_path, monkeypatch, no_engine_check):
    """A sound Windows account in a temporary folder. Returns where the add-in belongs."""
    python = tmp_path / "env" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    python.touch()
    (tmp_path / "env" / f"xlwings64-{XLWINGS}.dll").touch()
    (tmp_path / "site" / "win32com").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setenv("APPDATA", str(tmp_path / "Roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    return tmp_path / "Roaming" / "Microsoft" / "Excel" / "XLSTART" / "xlspec.xlam"


def test_install_and_uninstall_in_excel(windows):
    assert run(doctor, "--host", "excel")[0] == 1
    assert run(install)[0] == 0
    neighbour = windows.with_name("PERSONAL.XLSB")
    neighbour.touch()
    assert run(doctor, "--host", "excel") == (
        0,
        f"ok    engine\nok    The Excel add-in is installed and up to date: {windows}\n",
    )
    assert run(uninstall) == (0, "Removed xlspec from Excel.\n")
    assert list(windows.parent.iterdir()) == [neighbour]
    assert run(uninstall) == (0, "xlspec was not in Excel.\n")


def other_python(root, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(root / "env" / "python.exe"))


def store_python(root, monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\PythonSoftwareFoundation")


FAULTS = {
    "starts another Python": other_python,
    "This Python is from the Microsoft Store": store_python,
    f"needs xlwings {XLWINGS}, but 9.9": lambda _, patch: patch.setattr(
        importlib.metadata, "version", lambda _: "9.9"
    ),
    "another copy of xlspec": lambda _, patch: patch.setattr(vba, "ribbon", lambda: "newer"),
    "Office is from the Microsoft Store": lambda root, _: (
        root / "Local/Packages/Microsoft.Office.Desktop_8wekyb3d8bbwe"
    ).mkdir(parents=True),
    ".dll is not in": lambda root, _: next(root.glob("env/*.dll")).unlink(),
    "is damaged": lambda root, _: next(root.rglob("xlspec.xlam")).write_text("x"),
    "Excel for Mac cannot": lambda _, patch: patch.setattr(platform, "system", lambda: "Darwin"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_doctor_finds(windows, tmp_path, monkeypatch, message):
    run(install)
    FAULTS[message](tmp_path, monkeypatch)
    status, output = run(doctor, "--host", "excel")
    lines = output.splitlines()
    (position,) = [k for k, line in enumerate(lines) if line.startswith("fault") and message in line]
    assert status == 1
    assert lines[position + 1].startswith("      ")  # the remedy


def test_doctor_runs_the_engine(monkeypatch):
    assert next(checks.examine()).status == "ok"
    monkeypatch.setattr(checks, "command", lambda _: [sys.executable, "-c", "import no_such_numpy"])
    finding = next(checks.examine())
    assert (finding.status, "no_such_numpy" in finding.text) == ("fault", True)


def test_an_add_in_that_cannot_be_replaced_gives_a_message(windows):
    windows.mkdir(parents=True)
    for command in (install, uninstall):
        status, output = run(command)
        assert (status, "close" in output.lower()) == (1, True)


def test_elsewhere_excel_is_refused_but_both_add_ins_build(tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    status, output = run(install)
    assert (status, "--host calc" in output) == (1, True)
    for host in ("excel", "calc"):
        assert run(install, "--host", host, "--output", tmp_path / "out")[0] == 0
    assert {path.name for path in (tmp_path / "out").iterdir() if zipfile.is_zipfile(path)} == {
        "xlspec.xlam",
        "xlspec.oxt",
    }


def test_install_twice_and_uninstall_in_calc(no_engine_check):
    with temporary_profile() as profile:
        where = ("--host", "calc", "--profile", profile)
        calc.Profile(profile).install()
        assert run(install, *where)[0] == 0
        assert run(uninstall, *where) == (0, "Removed xlspec from Calc.\n")
        status, output = run(doctor, *where)
        assert (status, "not installed" in output) == (1, True)


def test_without_libreoffice_nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(calc, "find_program", lambda _: None)
    status, output = run(install, "--host", "calc", "--profile", tmp_path)
    assert (status, "LibreOffice was not found" in output, list(tmp_path.iterdir())) == (1, True, [])


def test_an_engine_that_cannot_start_names_the_remedy(tmp_path):
    for command in ([str(tmp_path / "gone")], [sys.executable, "-c", "pass"]):
        with pytest.raises(EngineError, match="xlspec doctor"):
            Engine(command).ask("KATZ_J", [])


def test_calls_are_found_among_quotes_arrays_and_other_calls():
    formula = """{=IF(F($'a;(b'.A1:B2;{1;2|3;4};"F(;"")";;G(1;2));XF(3);f(4))}"""
    assert calls(formula, ("F",)) == (("$'a;(b'.A1:B2", "{1;2|3;4}", '"F(;"")"', "", "G(1;2)"), ("4",))
    assert branches('IF(a="x";b;CHOOSE(k;c;d))') == ["b", "c", "d"]
    assert branches("IF(a;b;c)*2") == ["IF(a;b;c)*2"]
