"""A number as a spreadsheet's format shows it, but with all its decimals."""

import datetime
import itertools
import operator
import re

PARTS = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[[^]]*]|[_*].|(?P<code>general|.)', re.I)
CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[\d.]+)]")
COMPARISONS = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    "<>": operator.ne, ">=": operator.ge, ">": operator.gt,
}  # fmt: skip
DIGITS = ("0", "#", "?", "general", "@")


def shown_number(value: float, code: str, first_day: datetime.datetime) -> str:
    section, signed = _section(value, code)
    parts = [
        (part["quoted"] or part["escaped"] or "", (part["code"] or "").lower())
        for part in PARTS.finditer(section)
    ]
    codes = [code for _, code in parts]
    if {"d", "y"} & {*codes}:
        moment = first_day + datetime.timedelta(seconds=round(value * 86400))
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if not section or {"h", "s", "e", "/"} & {*codes}:
        return f"{value:.15g}"
    number = f"{abs(value) * (100 if '%' in codes else 1):.15g}"
    whole, point, decimals = number.partition(".")
    places = [n for n, code in enumerate(codes) if code in DIGITS and "." not in codes[:n]]
    texts = [text or code * (code not in (*DIGITS, ".", ",")) for text, code in parts]
    # Digits fill their places from the right, and the first takes all that are left.
    for place in places[:0:-1]:
        texts[place], whole = whole[-1:] or "0" * (codes[place] == "0"), whole[:-1]
    if places:
        texts[places[0]] = whole or "0" * (codes[places[0]] == "0")
        texts[places[-1]] += point + decimals
    elif "." in codes:
        texts[codes.index(".")] = number
    return "-" * (signed and value < 0) + "".join(texts)


def shown_text(text: str, code: str) -> str:
    """A format may put words round a text too."""
    parts = list(PARTS.finditer(_sections(code)[-1]))
    if not any(part["code"] == "@" for part in parts):
        return text
    return "".join(text if p["code"] == "@" else p["quoted"] or p["escaped"] or "" for p in parts)


def _sections(code: str) -> list[str]:
    cuts = [-1, *(part.start() for part in PARTS.finditer(code) if part["code"] == ";"), len(code)]
    return [code[start + 1 : end] for start, end in itertools.pairwise(cuts)]


def _section(value: float, code: str) -> tuple[str, bool]:
    """The one for this value, and whether it leaves the minus sign to us."""
    sections = _sections(code)[:3]
    if CONDITION.search(code):
        for section in sections:
            if not (test := CONDITION.search(section)) or COMPARISONS[test[1]](
                value, float(test[2])
            ):
                return section, True
        return "", True
    index = 1 if value < 0 else 2 if value == 0 else 0
    return (sections[index], False) if index < len(sections) else (sections[0], True)
