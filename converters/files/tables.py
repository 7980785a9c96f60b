"""Small lists and tables, as people type them and as spreadsheets save them."""

import csv
import io
import re
from pathlib import Path

from sodta_sumo.converters.files.text import read_text
from sodta_sumo.errors import InputError

_ID_HEADER = re.compile(r"((compliant|vehicle|veh|tripinfo)[ _-]?)*ids?|vehicles?", re.IGNORECASE)


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each row that holds something."""
    text = re.sub(r"\Asep=.\n", "\n", read_text(path).replace("\x1a", ""))  # a hint to Excel; DOS's last byte
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: is XML, where a plain list or a CSV table is expected.")
    text = re.sub(r"(?m)^(# |```).*$", "", text)
    unquoted = re.sub(r'"[^"\n]*"', "", text)
    delimiter = max(";|\t,", key=lambda mark: len(re.findall(rf"(?m)^.*\S *[{mark}]", unquoted)))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [_trim(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def read_ids(path: Path) -> list[str]:
    """Vehicle ids: one a line, all on one line, or a table's column that is headed `id`."""
    rows = read_rows(path)
    for start, (_, cells) in enumerate(rows[:5]):
        if columns := [i for i, cell in enumerate(cells) if _ID_HEADER.fullmatch(cell)]:
            rows = [(line, row[columns[0] : columns[0] + 1]) for line, row in rows[start + 1 :]]
            break
    ids = []
    for line, cells in rows:
        found = " ".join(cells).split()  # SUMO allows no space in an id
        if len(found) > 1 and len(rows) > 1:
            raise InputError(
                f"{path}, line {line}: holds {len(found)} values ({found[0]!r}, {found[1]!r}). "
                "Write one id a line, or head the column of ids with 'id'."
            )
        ids += found
    if not ids:
        raise InputError(f"{path}: holds no vehicle ids. To guide nobody, use --compliance 0.")
    return list(dict.fromkeys(ids))


def _trim(cell: str) -> str:
    cell = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    return re.sub(r"""^(="|['"])(.*?)['"]?$""", r"\2", cell)  # the ways to make a spreadsheet keep text
