"""The cells of an Excel workbook (.xlsx), as the text that Excel shows. Slicer has no reader."""

import datetime
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from MSAtrophyLib.cohort.study.formats import shown_number, shown_text
from QEntropyCommon.errors import InputError

# No study's table unpacks to more, or reaches further.
LARGEST_PART_MB, MOST_CELLS = 20, 2_000_000
BUILT_IN_DATES = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}
BUILT_IN = dict.fromkeys(BUILT_IN_DATES, "yyyy") | {9: "0%", 10: "0%"}
FIRST_DAYS = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}


@dataclass(frozen=True)
class Sheet:
    lines: list[list[str]]
    """From its first row."""
    uncomputed: Sequence[str] = ()
    """The cells that hold a formula and no value."""
    hidden_rows: Sequence[str] = ()


class _TooLarge(Exception):
    pass


def sheets_of(path: Path) -> list[Sheet]:
    """The visible ones."""
    try:
        with zipfile.ZipFile(path) as archive:
            return list(_Workbook(archive).sheets())
    except _TooLarge as error:
        raise InputError(
            f"{path} {error}, far beyond a study's table; copy the table's own cells into a new "
            "workbook, or save it as CSV."
        ) from None
    except (
        *(KeyError, IndexError, ValueError, OverflowError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    ) as error:
        raise InputError(
            f"{path} is not a whole Excel workbook; save it again as .xlsx or CSV."
        ) from error


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._book = self._part("xl/workbook.xml")
        self._targets = {
            link.get("Id"): posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
            for link in self._part("xl/_rels/workbook.xml.rels")
        }
        self._strings = list(map(_text_of, self._optional("xl/sharedStrings.xml")))
        styles = self._optional("xl/styles.xml")
        codes = {
            int(f.attrib["numFmtId"]): f.attrib["formatCode"]
            for f in styles.iterfind("{*}numFmts/*")
        }
        codes = BUILT_IN | codes
        self._formats = [
            codes.get(int(style.get("numFmtId", 0)), "")
            for style in styles.iterfind("{*}cellXfs/*")
        ] or [""]
        settings = self._book.iterfind("{*}workbookPr")
        self._first_day = FIRST_DAYS[any(s.get("date1904") in ("1", "true") for s in settings)]

    def _part(self, name: str) -> ElementTree.Element:
        if self._archive.getinfo(name).file_size > LARGEST_PART_MB << 20:
            raise _TooLarge(f"unpacks to over {LARGEST_PART_MB} MB")
        return ElementTree.fromstring(self._archive.read(name))

    def _optional(self, name: str) -> ElementTree.Element:
        return self._part(name) if name in self._archive.namelist() else ElementTree.Element("none")

    def sheets(self) -> Iterator[Sheet]:
        for sheet in self._book.iterfind("{*}sheets/*"):
            if sheet.get("state", "visible") == "visible":
                (link,) = (value for name, value in sheet.items() if name.endswith("}id"))
                yield self._sheet(self._part(self._targets[link]))

    def _sheet(self, sheet: ElementTree.Element) -> Sheet:
        texts, uncomputed, hidden, number = dict[tuple[int, int], str](), [], [], 0
        for row in sheet.iterfind("{*}sheetData/{*}row"):
            number, column, before = int(row.get("r", number + 1)), -1, len(texts)
            for cell in row.iterfind("{*}c"):
                column = max(_column_of(cell.get("r", "")), column + 1)
                if text := self._shown(cell):
                    texts[number, column] = text
                elif cell.find("{*}f") is not None and cell.get("t") != "str":
                    uncomputed.append(cell.get("r", f"row {number}"))
            if row.get("hidden") in ("1", "true") and len(texts) > before:
                hidden.append(str(number))
        last = max((number for number, _ in texts), default=0)
        for merged in sheet.iterfind("{*}mergeCells/*"):
            top, bottom = map(int, re.findall(r"\d+", merged.attrib["ref"]))
            column = _column_of(merged.attrib["ref"].partition(":")[0])
            if text := texts.get((top, column), ""):
                _check_count(len(texts) + min(bottom, last) - top)
                texts |= {(number, column): text for number in range(top, min(bottom, last) + 1)}
        return Sheet(_lines(texts, last), uncomputed, hidden)

    def _shown(self, cell: ElementTree.Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("{*}v") or ""
        if kind == "inlineStr":
            kind, value = "str", "".join(map(_text_of, cell.iterfind("{*}is")))
        if not value or kind in ("e", "d"):
            return value
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        code = self._formats[int(cell.get("s", 0))]
        if kind in ("s", "str"):
            return shown_text(self._strings[int(value)] if kind == "s" else value, code)
        return shown_number(float(value), code, self._first_day)


def _check_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise _TooLarge(f"spreads its text over more than {MOST_CELLS:,} cells")


def _lines(texts: dict[tuple[int, int], str], last: int) -> list[list[str]]:
    widths = {number: column + 1 for number, column in sorted(texts)}
    _check_count(last + sum(widths.values()))
    return [
        [texts.get((number, column), "") for column in range(widths.get(number, 0))]
        for number in range(1, last + 1)
    ]


def _text_of(string: ElementTree.Element) -> str:
    return "".join(t.text or "" for path in ("{*}t", "{*}r/{*}t") for t in string.iterfind(path))


def _column_of(reference: str) -> int:
    """From 0; −1 without a reference."""
    number = 0
    for letter in re.findall("[A-Z]", reference)[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
