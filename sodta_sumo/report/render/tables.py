"""Tables as CSV files that a spreadsheet opens safely."""

import csv
import io
from pathlib import Path

from sodta_sumo.files import write_text
from sodta_sumo.report.render.blocks import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(folder: Path, table: Table) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_cell(column.heading) for column in table.columns)
    writer.writerows(map(_cell, row) for row in table.rows)
    # Without the byte order mark, Excel misreads the letters of street names.
    write_text(folder / f"{table.name}.csv", "\ufeff" + text.getvalue())


def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return round(float(value), 4) + 0.0 if isinstance(value, float) else value
