"""The cells of an Excel workbook (.xlsx), as the text that Excel shows. Slicer has no reader."""

import datetime
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from QEntropyCommon.errors import InputError

# No study's table unpacks to more, or reaches further.
LARGEST_PART_BYTES, LAST_ROW = 200_000_000, 1_048_576
BUILT_IN_DATES = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}
FIRST_DAYS = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}


def sheets_of(path: Path) -> list[list[list[str]]]:
    """Each visible sheet's rows, from its first."""
    try:
        with zipfile.ZipFile(path) as archive:
            return list(_Workbook(archive).sheets())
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
        codes = dict.fromkeys(BUILT_IN_DATES, "yyyy") | codes
        self._formats = [
            codes.get(int(style.get("numFmtId", 0)), "")
            for style in styles.iterfind("{*}cellXfs/*")
        ] or [""]
        settings = self._book.iterfind("{*}workbookPr")
        self._first_day = FIRST_DAYS[any(s.get("date1904") in ("1", "true") for s in settings)]

    def _part(self, name: str) -> ElementTree.Element:
        if self._archive.getinfo(name).file_size > LARGEST_PART_BYTES:
            raise ValueError(name)
        return ElementTree.fromstring(self._archive.read(name))

    def _optional(self, name: str) -> ElementTree.Element:
        return self._part(name) if name in self._archive.namelist() else ElementTree.Element("none")

    def sheets(self) -> Iterator[list[list[str]]]:
        for sheet in self._book.iterfind("{*}sheets/*"):
            if sheet.get("state", "visible") == "visible":
                (link,) = (value for name, value in sheet.items() if name.endswith("}id"))
                yield self._rows(self._part(self._targets[link]))

    def _rows(self, sheet: ElementTree.Element) -> list[list[str]]:
        rows: list[list[str]] = []
        for row in sheet.iterfind("{*}sheetData/{*}row"):
            rows += [[] for _ in range(min(int(row.get("r", 0)), LAST_ROW) - 1 - len(rows))]
            cells: list[str] = []
            rows.append(cells)
            for cell in row.iterfind("{*}c"):
                cells += [""] * (_column_of(cell.get("r", "")) - len(cells))
                cells.append(self._shown(cell))
        return rows

    def _shown(self, cell: ElementTree.Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("{*}v") or ""
        if kind == "inlineStr":
            return "".join(map(_text_of, cell.iterfind("{*}is")))
        if not value or kind in ("str", "e", "d"):
            return value
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        code = re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", self._formats[int(cell.get("s", 0))]).lower()
        if re.search("[dy]", code):
            moment = self._first_day + datetime.timedelta(seconds=round(float(value) * 86400))
            return moment.isoformat(" ").removesuffix(" 00:00:00")
        # A format of zeros is how a sheet shows the subject 7 as 007.
        return f"{float(value):.15g}".zfill(len(code) if set(code) == {"0"} else 0)


def _text_of(string: ElementTree.Element) -> str:
    return "".join(t.text or "" for path in ("{*}t", "{*}r/{*}t") for t in string.iterfind(path))


def _column_of(reference: str) -> int:
    """From 0; −1 without a reference."""
    number = 0
    for letter in re.findall("[A-Z]", reference)[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
