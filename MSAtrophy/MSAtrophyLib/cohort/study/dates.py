"""Dates as people write them. One that could be read two ways is never guessed."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Mapping

from MSAtrophyLib.cohort.study.manifest import Remarks, some_of

# English, Portuguese, Spanish, French, German and Italian; any start of three letters will do.
MONTHS = (
    "january janeiro enero janvier januar gennaio",
    "february fevereiro febrero fevrier februar febbraio",
    "march marco marzo mars marz mrz",
    "april abril avril aprile",
    "may maio mayo mai maggio",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout",
    "september setembro septiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)
ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = re.compile(r"(t|,?\s+)\d{1,2}:\d\d.*")
FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er|o)\b|\b(de|of)\b")
# A spreadsheet shows an unformatted date as days since this one; the range is 1954 to 2064.
SERIAL_START, SERIALS = datetime.date(1899, 12, 30), range(20_000, 60_000)
# Anonymised BIDS dates go back to the 1800s, and others are shifted into the future.
YEARS = range(1800, 2300)
# Two-digit years from this one on are in the 1900s, as POSIX has it.
CENTURY_PIVOT = 69


def readings(text: str) -> dict[str, datetime.date]:
    """Each date that `text` may mean, by the order it assumes; "" where none is assumed."""
    plain = unicodedata.normalize("NFKD", text.lower().replace("–", "-"))
    plain = FILLER.sub(" ", TIME_OF_DAY.sub("", plain.encode("ascii", "ignore").decode()))
    if re.fullmatch(r"\d{5}([.,]\d+)?", plain) and int(plain[:5]) in SERIALS:
        return {"serial": SERIAL_START + datetime.timedelta(int(plain[:5]))}
    if re.fullmatch(r"\d{8}", plain):
        plain = f"{plain[:4]}-{plain[4:6]}-{plain[6:]}"
    parts = re.findall(r"\d+|[a-z]+", plain)
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdigit():
        orders = {"": "ymd"}
    elif parts[0].isalpha() or parts[1].isalpha():
        orders = {"": "mdy" if parts[0].isalpha() else "dmy"}
    else:
        orders = {order: order for order in ORDERS}
    dates = {}
    for name, order in orders.items():
        with contextlib.suppress(ValueError, OverflowError):
            dates[name] = _date(**dict(zip(order, parts, strict=True)))
    return dates


def clock_of(text: str) -> str:
    """The time of day after a date, as text that sorts; empty if there is none."""
    if not (found := re.search(r"(\d{1,2})((?::\d\d)+)\S*\s*([ap]m)?", text.lower())):
        return ""
    hour = int(found[1]) % 12 + 12 * (found[3] == "pm") if found[3] else int(found[1])
    return f"{hour:02}{found[2]}"


def _date(*, d: str, m: str, y: str) -> datetime.date:
    if m.isalpha():
        named = (any(word.startswith(m) for word in names.split()) for names in MONTHS)
        (month,) = (number for number, fits in enumerate(named, 1) if fits and len(m) >= 3)
    else:
        month = int(m)
    year = int(y) + (0 if len(y) != 2 else 1900 if int(y) >= CENTURY_PIVOT else 2000)
    if year not in YEARS:
        raise ValueError(y)
    return datetime.date(year, month, int(d))


def read_dates(texts: Mapping[str, str], order: str, found: Remarks) -> dict[str, datetime.date]:
    """The date of each place whose text has one meaning; the others become problems."""
    meanings = {place: readings(text) for place, text in texts.items()}
    ordered = [set(dates) for dates in meanings.values() if dates.keys() & ORDERS]
    # One table has one order, so a 25/03/2024 anywhere in it settles its 01/02/2024.
    possible = set(ORDERS).intersection(*ordered) if order == "auto" else {order}
    allowed = {"", "serial", *(possible or ORDERS)}
    dates, doubtful, settled = {}, [], []
    for place, meaning in meanings.items():
        left = {date for name, date in meaning.items() if name in allowed}
        if len(left) > 1:
            doubtful.append(place)
        elif left:
            dates[place] = left.pop()
            settled += [place] * (order == "auto" and len(set(meaning.values())) > 1)
        else:
            kind = f"a date in the order {order}" if meaning else "a date"
            found.problem(place, f"'{texts[place]}' is not {kind}; write it like 2024-01-31")
    if doubtful:
        options = [f"{name} for {date}" for name, date in meanings[doubtful[0]].items()]
        found.problem(
            ", ".join(doubtful),
            f"a date such as '{texts[doubtful[0]]}' can be read in more than one way; "
            f"settle it with --date-order ({', '.join(options)})",
        )
    if settled:
        found.warn(
            "date_order_inferred",
            f"'{texts[settled[0]]}' was read as {dates[settled[0]]}, in the only order that fits "
            f"the table's other dates ({some_of(settled)}); --date-order states it outright",
        )
    if serials := [place for place, meaning in meanings.items() if "serial" in meaning]:
        found.warn(
            "date_from_serial",
            f"'{texts[serials[0]]}' was read as a spreadsheet's day number, {dates[serials[0]]} "
            f"({some_of(serials)}); format the column as dates if that is wrong",
        )
    return dates
