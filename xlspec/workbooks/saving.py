"""Writing a file whole or not at all, and never over an input."""

import itertools
import os
import secrets
import stat
from collections.abc import Callable, Iterable
from pathlib import Path

from xlspec.errors import InputError

_CLOSE_IT = "Close it, or choose another name with -o."


def free_name(path: Path) -> Path:
    """The path itself or, where that is taken, the first of name-2, name-3, ... that is not."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(option for option in itertools.chain([path], numbered) if not os.path.lexists(option))


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a workbook that could not or should not be written."""
    try:
        _check_target(target, inputs)
    except OSError as error:
        raise _not_written(target, error) from error


def _check_target(target: Path, inputs: Iterable[Path]) -> None:
    if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
        raise InputError(f"{target} is an input and is never written over. Choose another name with -o.")
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give -o the name of a file, such as report.xlsx.")
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} would not open as a workbook. Give -o a name that ends in .xlsx.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Create it, or choose another with -o.")
    if not target.exists():
        return
    if not target.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"{target} is read-only. Choose another name with -o.")
    # Only Windows enforces a lock. Elsewhere these files are the only sign that the workbook is open.
    for lock in (f"~${target.name}", f".~lock.{target.name}#"):
        if target.with_name(lock).exists():
            raise InputError(f"{target} is open in a spreadsheet program (see {lock}). {_CLOSE_IT}")


def write_whole(target: Path, build: Callable[[], bytes]) -> None:
    """Whatever fails or interrupts, the target holds either all the new content or all the old."""
    draft = target.with_name(f".xlspec-{secrets.token_hex(6)}.tmp")
    try:
        content = build()
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _not_written(target, error) from error


def _not_written(target: Path, error: OSError) -> InputError:
    if isinstance(error, PermissionError):
        return InputError(f"{target} is locked or protected, and was not written. {_CLOSE_IT}")
    return InputError(
        f"{target} was not written: {error.strerror or error}. Free some space, or choose another place "
        "with -o."
    )
