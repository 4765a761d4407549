"""xlspec install, uninstall and doctor."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlspec.hosts.installation import InstallError, write

if TYPE_CHECKING:
    from xlspec.hosts.doctor import Finding

_HOSTS = click.Choice(["excel", "calc"], case_sensitive=False)
_FOLDER = click.Path(file_okay=False, path_type=Path)
_COLOURS = {"ok": "green", "note": "yellow", "fault": "red"}

_host = click.option(
    "--host", type=_HOSTS, default="excel", show_default=True, help="The spreadsheet program."
)
_profile = click.option("--profile", type=_FOLDER, help="A LibreOffice profile other than your usual one.")


@click.command()
@_host
@click.option(
    "--output", type=_FOLDER, help="Only build the add-in, into this folder. Works on any platform."
)
@_profile
def install(host: str, output: Path | None, profile: Path | None) -> None:
    """Build the add-in for this Python and install it."""
    from xlspec.hosts.calc import extension
    from xlspec.hosts.calc.install import Profile
    from xlspec.hosts.doctor import examine
    from xlspec.hosts.excel import addin

    _refuse_stray_profile(host, profile)
    with _as_message():
        if output is not None:
            module = addin if host == "excel" else extension
            click.echo(f"Built {write(output / module.FILE_NAME, module.build())}")
            return
        path = addin.install(_startup_folder()) if host == "excel" else Profile(profile).install()
    click.echo(f"Installed {path}")
    _report(finding for finding in examine(host, profile) if finding.status != "ok")
    click.echo(
        f"Restart {host.title()}. To confirm that it works, open the workbook from: xlspec template selfcheck"
    )


@click.command()
@_host
@_profile
def uninstall(host: str, profile: Path | None) -> None:
    """Remove the add-in."""
    from xlspec.hosts.calc.install import Profile
    from xlspec.hosts.excel import addin

    _refuse_stray_profile(host, profile)
    with _as_message():
        removed = addin.uninstall(_startup_folder()) if host == "excel" else Profile(profile).uninstall()
    click.echo(f"Removed xlspec from {host.title()}." if removed else f"xlspec was not in {host.title()}.")


@click.command()
@click.option("--host", type=_HOSTS, help="Check this spreadsheet program only.")
@_profile
def doctor(host: str | None, profile: Path | None) -> None:
    """Check the installation, and say how to mend it. Exits 1 on a fault."""
    from xlspec.hosts.doctor import examine

    _report(examine(host, profile))


def _report(findings: Iterable["Finding"]) -> None:
    faulty = False
    for finding in findings:
        click.echo(click.style(f"{finding.status:6}", fg=_COLOURS[finding.status]) + finding.text)
        if finding.remedy:
            click.echo(f"      {finding.remedy}")
        faulty |= finding.status == "fault"
    if faulty:
        sys.exit(1)


def _startup_folder() -> Path:
    from xlspec.hosts.excel.addin import startup_folder

    folder = startup_folder()
    if folder is None:
        raise InstallError(
            "The Excel add-in works only in Excel for Windows. Use --host calc for LibreOffice, "
            "or xlspec audit on a saved workbook."
        )
    return folder


def _refuse_stray_profile(host: str, profile: Path | None) -> None:
    if profile and host != "calc":
        raise click.UsageError("--profile goes with --host calc.")


@contextlib.contextmanager
def _as_message() -> Iterator[None]:
    try:
        yield
    except InstallError as error:
        raise click.ClickException(str(error)) from error
