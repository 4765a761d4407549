"""An xlsx or xlsm file to a Book. openpyxl reads its strings, styles and names; the sheets are streamed."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet

from xlspec import limits
from xlspec.errors import InputError
from xlspec.functions import FUNCTIONS
from xlspec.inputs.grid import to_cell
from xlspec.workbooks.book import Book
from xlspec.workbooks.files import too_large
from xlspec.workbooks.fills import fill_colour, theme_colours
from xlspec.workbooks.sheet import Shared, SheetReader


def read_xlsx(file: IO[bytes], path: Path, sha256: str) -> Book:
    try:
        with zipfile.ZipFile(file) as archive:
            _check_archive(archive, path.name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of features that it would lose on saving
            return _book(ExcelReader(file, read_only=True, keep_links=False), path, sha256)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged part can raise almost anything
        raise InputError(
            f"{path.name} is damaged or is not a workbook. Open it and save it again as .xlsx or .csv."
        ) from error


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    # zipfile never unpacks more than a part's stated size.
    if (size := sum(part.file_size for part in archive.infolist())) > limits.MAX_UNPACKED_BYTES:
        raise too_large(name, size)
    parts = set(archive.namelist())
    for part, kind in (("xl/workbook.bin", "a binary workbook (.xlsb)"), ("content.xml", "an .ods file")):
        if part in parts:
            raise InputError(f"{name} is {kind}, which cannot be read. Open it and save it as .xlsx.")


def _book(reader: Any, path: Path, sha256: str) -> Book:
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    reader.read_theme()
    apply_stylesheet(reader.archive, reader.wb)
    shared = _shared(reader)
    sheets, formulas, hidden, cells = {}, [], set(), 0
    for entry, link in reader.parser.find_sheets():
        if not link.Type.endswith("/worksheet"):
            continue
        sheet = SheetReader(entry.name, shared, limits.MAX_CELLS - cells)
        with reader.archive.open(link.target) as source:
            sheets[entry.name] = grid = sheet.read(source)
        cells += grid.height * grid.width
        formulas += sheet.formulas
        if entry.state in ("hidden", "veryHidden"):
            hidden.add(entry.name)
    if not sheets:
        raise InputError(
            f"{path.name} has no worksheet that can be read. Save it as an ordinary .xlsx workbook."
        )
    titles = [entry.name for entry in reader.parser.sheets]
    names = {
        (None if name.localSheetId is None else titles[name.localSheetId], name.name.lower()): name.attr_text
        for name in reader.parser.defined_names.definedName
        if name.attr_text and (name.localSheetId or 0) < len(titles)
    }
    return Book(path, sha256, sheets, names, tuple(formulas), frozenset(hidden))


def _shared(reader: Any) -> Shared:
    # openpyxl offers its style tables in no public form but through cells, one at a time.
    workbook = reader.wb
    theme = theme_colours(workbook.loaded_theme)
    colours = [fill_colour(fill, theme, workbook._colors) for fill in workbook._fills]
    fills = {str(k): colours[style.fillId] for k, style in enumerate(workbook._cell_styles)}
    # Calc stores an add-in's function with its service name in front and its own spelling.
    functions = "|".join(name.replace("_", "_?") for name in FUNCTIONS) or "(?!)"
    settings = reader.archive.read(reader.parser.workbook_part_name)
    return Shared(
        strings=[to_cell(text) for text in reader.shared_strings],
        fills={style: colour for style, colour in fills.items() if colour},
        dates=frozenset(str(style) for style in workbook._date_formats - workbook._timedelta_formats),
        epoch=workbook.epoch.date(),
        functions=re.compile(rf"(?:{functions})\s*\(", re.IGNORECASE),
        uncalculated=bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', settings)),
    )
