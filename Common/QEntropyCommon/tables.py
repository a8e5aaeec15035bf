"""Tables of results, the same for CSV files, table nodes and plots."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Column:
    """Text or numbers, with None for an absent value. `name` carries the unit: `gm_ml`."""

    name: str
    values: Sequence[Any]
    unit: str = ""
    description: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]

    def __getitem__(self, name: str) -> Sequence[Any]:
        return {column.name: column.values for column in self.columns}[name]

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.values for column in self.columns), strict=True)


def _is_number(text: str) -> bool:
    try:
        return text == text.strip() and math.isfinite(float(text))
    except ValueError:
        return False


def csv_cell(value: Any) -> str:
    """Numbers in full precision; text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, str):
        # Such text with an apostrophe of its own gets another, so that it too reads back.
        runs = value.lstrip(" '").startswith(FORMULA_STARTS) and not _is_number(value)
        return f"'{value}" if runs else value
    return "" if value is None or math.isnan(value) else str(value)


def text_of(cell: str) -> str:
    """Undoes `csv_cell`."""
    return cell[1:] if cell.startswith("'") and csv_cell(cell[1:]) == cell else cell


def write_csv(table: Table, path: Path) -> None:
    """UTF-8, with a byte-order mark only where a spreadsheet needs one to show the text."""
    lines = [[column.name for column in table.columns], *table.rows()]
    cells = [[csv_cell(value) for value in line] for line in lines]
    plain = all(cell.isascii() for line in cells for cell in line)
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        csv.writer(file).writerows(cells)
