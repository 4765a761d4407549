"""The process behind Calc's formulas: a line of JSON in, a line of JSON out, until Calc closes the pipe.

A request is {"name", "arguments"}. An argument is null, or {"rows"} with "sheet", "top", "left" and "fills"
where they are known. Among the cells, a date is {"date": ISO text} and an error value is {"error": code}.
"""

import datetime as dt
import json
import sys
from typing import Any

from xlspec.errors import CellError, InputError
from xlspec.functions import call
from xlspec.inputs.grid import Grid


def answer(line: bytes) -> bytes:
    request = json.loads(line, object_hook=_decode)
    try:
        arguments = [given and Grid.of(given.pop("rows"), **given) for given in request["arguments"]]
        rows = call(request["name"], *arguments)
    except InputError as error:
        rows = [[CellError(error.code), str(error)]]
    return json.dumps(rows, default=lambda error: {"error": error.code}).encode() + b"\n"


def _decode(item: dict[str, Any]) -> Any:
    if "date" in item:
        return dt.date.fromisoformat(item["date"])
    return CellError(item["error"]) if "error" in item else item


def serve() -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr  # a stray print must not pass for a reply
    for line in sys.stdin.buffer:
        replies.write(answer(line))
        replies.flush()


if __name__ == "__main__":
    serve()
