"""Adding the extension to LibreOffice and removing it, with LibreOffice's own unopkg."""

import os
import platform
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import click

from xlspec.hosts.calc import extension
from xlspec.hosts.installation import InstallError, write

OLDEST_VERSION = (25, 2)
_TIMEOUT = 300


def find_program(name: str) -> str | None:
    """One of LibreOffice's programs, which on Windows and macOS are not on the PATH."""
    folders = [
        os.environ.get("PATH", ""),
        str(Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "LibreOffice", "program")),
        "/Applications/LibreOffice.app/Contents/MacOS",
    ]
    return shutil.which(name, path=os.pathsep.join(folders))


def environment() -> dict[str, str]:
    """On Linux, LibreOffice loads its Python's library from beside the first python3 on the PATH.

    That must be the system's, which has UNO, and not the virtual environment that xlspec runs in.
    """
    system = ["/usr/bin"] if platform.system() == "Linux" else []
    return os.environ | {"PATH": os.pathsep.join([*system, os.environ.get("PATH", "")])}


def version() -> tuple[int, int] | None:
    found = re.search(r"(\d+)\.(\d+)", _run("soffice", "--version").stdout)
    return (int(found[1]), int(found[2])) if found else None


def _run(name: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    program = find_program(name)
    if program is None:
        raise InstallError(f"LibreOffice was not found. Install it, or put its {name} on the PATH.")
    try:
        return subprocess.run(
            [program, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment(),
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InstallError(f"Could not run {program}: {error}") from error


@dataclass(frozen=True)
class Profile:
    """A LibreOffice user profile: the user's usual one, unless a folder is given."""

    folder: Path | None = None

    @property
    def package(self) -> Path:
        """Our copy of what was installed."""
        return (self.folder or Path(click.get_app_dir("xlspec"))) / extension.FILE_NAME

    def install(self) -> Path:
        # Until unopkg has taken the new package, the old one is still the record of what is installed.
        new = write(self.package.with_stem("xlspec-new"), extension.build())
        try:
            self._change("add", "--force", str(new))
            return new.replace(self.package)
        finally:
            new.unlink(missing_ok=True)

    def uninstall(self) -> bool:
        installed = self.is_installed()
        if installed:
            self._change("remove", extension.IDENTIFIER)
        self.package.unlink(missing_ok=True)
        return installed

    def is_installed(self) -> bool:
        return f"Identifier: {extension.IDENTIFIER}" in self._unopkg("list").stdout

    def _change(self, *arguments: str) -> None:
        done = self._unopkg(*arguments)
        if done.returncode:
            raise InstallError(
                f"LibreOffice's unopkg failed: {' '.join((done.stderr or done.stdout).split())}\n"
                "Close LibreOffice and run this as an ordinary user, not root. On Linux, its Python "
                "support (python3-uno) must be installed."
            )

    def _unopkg(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        private = [f"-env:UserInstallation={self.folder.resolve().as_uri()}"] if self.folder else []
        return _run("unopkg", *arguments, *private)
