"""Rows of text from a CSV, a TSV or a workbook, however a spreadsheet saved it."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from MSAtrophyLib.cohort.study.manifest import Remarks, some_of
from MSAtrophyLib.cohort.study.workbook import Sheet, sheets_of
from QEntropyCommon.errors import InputError
from QEntropyCommon.reading.dicom.unpacking import ZIP_MAGIC
from QEntropyCommon.tables import text_of

DELIMITERS = ",;\t|"
# UTF-32's mark comes first because it begins with UTF-16's.
MARKED_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))
ABSENT = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—")
INCLUDED = ("no", "n", "false", "0", "não", "nao", "non", "nein", "falso", "faux", "falsch")
# Other headings for a column; of several in one table, the first here stands for it.
HEADING_ALIASES = {
    "subject": ("participant_id", "subject_id", "participant"),
    "date": ("scan_date", "visit_date"),
    "t1": ("t1w",),
    "t2": ("t2w",),
    "exclude": ("excluded",),
}


@dataclass(frozen=True)
class Row:
    """`number` is the one that a spreadsheet shows; `cells` go by heading."""

    number: int
    cells: dict[str, str]

    def value(self, heading: str) -> str:
        """The cell's text, or "" where it says that there is none."""
        text = self.cells.get(heading, "")
        return "" if text.lower() in ABSENT else text

    def label(self, heading: str) -> str:
        """Likewise for a category, which may well be called "none", as among treatments."""
        text = self.cells.get(heading, "")
        return text if text.lower() == "none" else self.value(heading)

    @property
    def exclusion(self) -> str:
        text = self.value("exclude")
        return "" if text.lower() in INCLUDED else text


def read_rows(
    path: Path, required: Collection[str], known: Collection[str], encoding: str, found: Remarks
) -> list[Row]:
    """The rows under the first line that has every `required` heading, or one of "a|b".

    Headings in `known` are recognised in any case and spelling; the others stay as written.
    """
    for sheet, delimiter in _readings(path, encoding, found):
        for number, line in enumerate(sheet.lines, 1):
            headings = _headings(line, known)
            if all({*names.split("|")} & {*headings} for names in required):
                _check_unseen(sheet, path.name, found)
                return _rows(sheet.lines, number, headings, delimiter, found, path.name)
    others = "".join(
        f" ({HEADING_ALIASES[name][0]} will do for {name})"
        for name in "|".join(required).split("|")
        if name in HEADING_ALIASES
    )
    wanted = " and ".join(required).replace("|", " or ")
    raise InputError(
        f"{path} has no header row with the columns {wanted}{others}; "
        "add one, and save the table as CSV, TSV or .xlsx."
    )


def _check_unseen(sheet: Sheet, file: str, found: Remarks) -> None:
    if sheet.uncomputed:
        found.problem(
            f"{file}, {some_of(sheet.uncomputed)}",
            "a formula has no stored value; open the workbook in a spreadsheet and save it again",
        )
    if sheet.hidden_rows:
        found.warn(
            "hidden_rows",
            f"{file} hides the rows {some_of(sheet.hidden_rows)}, which count all the same; "
            "delete or exclude those that should not",
        )


def _readings(path: Path, encoding: str, found: Remarks) -> Iterator[tuple[Sheet, str]]:
    """The cells of each sheet, or of the text under each delimiter."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from error
    if content.startswith(OLD_WORKBOOK_START):
        raise InputError(
            f"{path} is an .xls workbook, or has a password; save it as plain .xlsx or CSV."
        )
    if content.startswith(ZIP_MAGIC):
        for sheet in sheets_of(path):
            yield replace(sheet, lines=[list(map(_tidy, line)) for line in sheet.lines]), "\0"
        return
    text = _decoded(content, path, encoding, found)
    for delimiter in DELIMITERS:
        yield Sheet(_lines(text, delimiter, path)), delimiter


def _decoded(content: bytes, path: Path, encoding: str, found: Remarks) -> str:
    marked = (name for marks, name in MARKED_ENCODINGS.items() if content.startswith(marks))
    encoding = next(marked, encoding)
    # Without its mark, UTF-16 shows by the zero byte in each Latin letter.
    if encoding == "auto" and content.count(0) > len(content) / 4:
        encoding = "utf-16-be" if content.index(b"\0") % 2 == 0 else "utf-16-le"
    try:
        try:
            return content.decode("utf-8" if encoding == "auto" else encoding)
        except UnicodeDecodeError:
            if encoding != "auto":
                raise
        text = _mixed(content)
    except (UnicodeError, LookupError) as error:
        tried = "UTF-8 or cp1252" if encoding == "auto" else f"the encoding '{encoding}'"
        raise InputError(
            f"{path} is not text in {tried}; save it as CSV UTF-8, "
            "or name its code page with --encoding."
        ) from error
    example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
    found.warn(
        "encoding_assumed",
        f"{path.name} is not UTF-8 and was read as Western European (cp1252); "
        f"if '{example}' looks wrong, name the code page with --encoding",
    )
    return text


def _mixed(content: bytes) -> str:
    """Western European, save for what is valid UTF-8, as when one table was pasted into another."""
    text = content.decode("utf-8", "surrogateescape")
    strays = re.compile("[\udc80-\udcff]+")
    return strays.sub(lambda m: m[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)


def _lines(text: str, delimiter: str, path: Path) -> list[list[str]]:
    stream = io.StringIO(text.replace("\r\r\n", "\n").replace("\0", ""), newline=None)
    try:
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        return [[_tidy(cell) for cell in line] for line in reader]
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}); look for an unclosed quote.") from error


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell).translate(INVISIBLE).strip()
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text_of(text)


def plain_heading(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell.lower())


def plain_name(cell: str) -> str:
    """The same for spellings that a reader takes for one: case, spaces, a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().rstrip(".").split()) or cell


def _headings(line: list[str], known: Collection[str]) -> list[str]:
    names = list(map(plain_heading, line))
    for name, aliases in HEADING_ALIASES.items():
        if (present := next((one for one in (name, *aliases) if one in names), None)) is not None:
            names = [name if one == present else one for one in names]
    return [name if name in known else cell for name, cell in zip(names, line, strict=True)]


def _rows(
    lines: list[list[str]],
    header: int,
    headings: list[str],
    delimiter: str,
    found: Remarks,
    file: str,
) -> list[Row]:
    while not headings[-1]:
        headings.pop()
    for name in sorted({name for name in headings if name and headings.count(name) > 1}):
        found.problem(f"{file}, row {header}", f"two columns stand for '{name}'; rename one")
    rows = []
    for number, line in enumerate(lines[header:], header + 1):
        if any(line[len(headings) :]):
            found.problem(
                f"{file}, row {number}",
                "it has more cells than the header; name every column, and quote any text "
                "that holds the separator",
            )
        elif any(
            "\n" in cell and cell.count(delimiter) >= max(len(headings) - 1, 1) for cell in line
        ):
            found.problem(
                f"{file}, row {number}", "an unclosed quote swallows the next rows; close it"
            )
        elif any(line) and line != lines[header - 1]:
            cells = zip(headings, line + [""] * len(headings), strict=False)
            rows.append(Row(number, {name: text for name, text in cells if name}))
    return rows
