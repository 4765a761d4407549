"""What the two hosts' add-ins have in common: how they start the engine, and what they were built from."""

import hashlib
import io
import json
import sys
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import xlspec

LAUNCHER = Path(__file__).resolve().with_name("launch.py")


class InstallError(Exception):
    """An add-in could not be built, installed or removed. The message says what to do."""


def command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module of this xlspec in this Python, whatever the working folder."""
    return [sys.executable, "-P", str(LAUNCHER), module, *arguments]


@dataclass(frozen=True)
class Record:
    """Kept inside an add-in, so that `xlspec doctor` can tell when it has gone out of date."""

    python: str
    xlspec: str
    digest: str  # of the add-in's code
    xlwings: str = ""

    @classmethod
    def of(cls, code: Iterable[str], xlwings: str = "") -> "Record":
        digest = hashlib.sha256("\0".join(code).encode()).hexdigest()
        return cls(sys.executable, xlspec.__version__, digest, xlwings)

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def zipped(parts: Mapping[str, bytes]) -> bytes:
    """An archive without time stamps, so that the same parts give the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def write(path: Path, content: bytes) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InstallError(
            f"Could not write {path}: {error.strerror}. If a spreadsheet program has it open, close it first."
        ) from error
    return path
