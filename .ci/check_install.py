"""Install xlspec into a new environment outside the checkout, and use it there.

python .ci/check_install.py wheel     from a wheel, with the lowest dependency versions that we declare
python .ci/check_install.py git       from a git URL, with the newest
"""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Every function, the papers' figures, the readers and the report: enough to catch a changed library.
LOWEST_VERSION_TESTS = (
    "tests/functions",
    "tests/audit/test_command.py",
    "tests/manual/test_papers.py::test_each_figure_agrees_with_print_or_has_a_remark",
)


def run(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def use(xlspec: Path, samples: Path) -> None:
    run(xlspec, "demo", "-o", "demo.xlsx")
    run(xlspec, "verify", "demo.xlsx")
    run(xlspec, "template", "triangle", "--from", samples / "barnett_zehnwirth.csv", "-o", "filled.xlsx")
    (dataset,) = json.loads(run(xlspec, "audit", "filled.xlsx", "--json", "-o", "report.xlsx"))["datasets"]
    if dataset["verdict"] != "rejected":
        sys.exit(f"Barnett-Zehnwirth should be rejected: {dataset}")
    for host, built in (("excel", "xlspec.xlam"), ("calc", "xlspec.oxt")):
        run(xlspec, "install", "--host", host, "--output", host)
        if not zipfile.is_zipfile(Path(host, built)):
            sys.exit(f"{built} was not built")


def main(route: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        venv.create("env", with_pip=True)
        scripts = Path(folder, "env", "Scripts" if os.name == "nt" else "bin")
        pip = (scripts / "python", "-m", "pip", "--quiet")
        if route == "wheel":
            run(*pip, "wheel", "--no-deps", ROOT)
            (wheel,) = Path(folder).glob("xlspec-*-py3-none-any.whl")
            run(*pip, "install", "--no-compile", wheel, "pytest", *lowest_versions())
        else:
            run(*pip, "install", "--no-compile", f"git+{ROOT.as_uri()}")
        use(scripts / "xlspec", ROOT / "xlspec" / "samples")
        if route == "wheel":
            run(scripts / "pytest", "-p", "no:cacheprovider", *(ROOT / test for test in LOWEST_VERSION_TESTS))
        os.chdir(ROOT)
    print(f"Installed by the {route} route: demo, verify, template, audit and both add-in builds work.")


if __name__ == "__main__":
    main(*sys.argv[1:])
