"""Bad input, as Python raises it and as a cell shows it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CellError:
    """A spreadsheet error value such as #N/A, going into a function or coming out of one."""

    code: str
    message: str = ""

    def __str__(self) -> str:
        return self.code


class InputError(ValueError):
    """Input that gives no number. The message names the cause, the cell and the remedy."""

    def __init__(self, message: str, code: str = "#VALUE!") -> None:
        super().__init__(message)
        self.code = code
