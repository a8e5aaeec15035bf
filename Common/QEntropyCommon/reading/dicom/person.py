"""Who a header is about, and where a text gives that away."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cache

# Letters that are no accented Latin ones, each with its usual Latin spelling.
LATIN = dict(
    re.findall(
        r"(\S)(\S*)",
        "øo æa œo łl đd ðd þth ıi аa бb вv гg ґg дd еe єe жzh зz иi іi кk лl мm нn оo пp рr сs "  # noqa: RUF001
        "тt уu фf хkh цts чch шsh щshch ъ ыy ь эe юyu яya јj αa βv γg δd εe ζz ηi θth ιi κk λl "  # noqa: RUF001
        "μm νn ξx οo πp ρr σs τt υy φf χch ψps ωo",  # noqa: RUF001
    )
)
# Spellings of one name differ in these: UE for Ü, doubled letters, a silent h, y or j for i.
ALIKE, SILENT = str.maketrans("yjw", "iiv"), re.compile(r"(?<=[aou])e|(?<=[cgkpstz])h|(?<=(.))\1")
# A shorter word of a name counts only where it stands alone, since it turns up inside others.
LONG_WORD = 4
# What anonymisers write in place of a name.
PLACEHOLDER = re.compile(
    r"anon\w*|pseudo\w*|de?ident\w*|pat|pa[tczs]+i?ent[ei]?|sub|subj(ect)?|participant|proband|"
    r"volunteer|control|case|study|trial|test|unknown|none|no|name|id|ms|hc|x+"
)


@cache
def _letter_in_latin(letter: str) -> str:
    parts = unicodedata.normalize("NFKD", letter).casefold()
    return "".join(LATIN.get(part, part) for part in parts if not unicodedata.combining(part))


def in_latin(text: str) -> str:
    """In lower case and without accents, with Greek and Cyrillic transliterated."""
    return "".join(map(_letter_in_latin, text))


def _skeleton(word: str) -> str:
    return SILENT.sub("", in_latin(word).translate(ALIKE))


def _words(text: str) -> Iterator[re.Match[str]]:
    """Runs of letters, which also end where a capital follows a small letter."""
    return re.finditer(r"[^\W\d_](?:(?!(?<=[a-z])[A-Z])[^\W\d_])*", text)


@dataclass(frozen=True)
class Person:
    """Never to be written or shown."""

    identifier: str = field(repr=False)
    name: str = field(repr=False)
    birth: datetime.date | None = field(repr=False)
    other_identifiers: str = field(repr=False)
    other_names: str = field(default="", repr=False)

    @property
    def name_words(self) -> set[str]:
        """Without initials, an anonymiser's placeholders, and the letters of codes like XY012."""
        text = unicodedata.normalize("NFC", f"{self.name} {self.other_names}")
        text = re.sub(r"(?<![^\W\d_])[A-Za-z]{1,3}[_-]?\d+", " ", text)
        words = {in_latin(word) for word in re.findall(r"[^\W\d_]{2,}", text)}
        return {word for word in words if not PLACEHOLDER.fullmatch(word)}

    def is_named_in(self, text: str, codes: Collection[str] = ()) -> bool:
        """Whether `text` holds the birth date, or a word of the name that is not among `codes`."""
        return any(self._mentions(unicodedata.normalize("NFC", text), codes))

    def scrubbed(self, text: str) -> str:
        """`text` with a star for each word of the name, an ID or the birth date."""
        text = "".join(filter(str.isprintable, unicodedata.normalize("NFC", text)))
        spans = list(self._mentions(text, ()))
        for identifier in (self.identifier, *re.findall(r"[\w.-]+", self.other_identifiers)):
            if len(identifier) >= LONG_WORD and not identifier.isalpha():
                spans += [m.span() for m in re.finditer(re.escape(identifier), text, re.IGNORECASE)]
        hidden = {at for span in spans for at in range(*span)}
        marked = "".join("\0" if at in hidden else letter for at, letter in enumerate(text))
        return re.sub("\0+", "*", marked).strip()

    def _mentions(self, text: str, codes: Collection[str]) -> Iterator[tuple[int, int]]:
        own = {word: _skeleton(word) for word in self.name_words if word not in codes}
        for found in (*_words(text), *re.finditer(r"[^\W\d_]+", text)):
            spelt, bones = in_latin(found[0]), _skeleton(found[0])
            # In any other script, a name cannot be told from the header's spelling of it.
            if not spelt.isascii() or any(
                (len(word) >= LONG_WORD and word in spelt)
                or (skeleton in bones if len(skeleton) >= LONG_WORD else skeleton == bones)
                for word, skeleton in own.items()
            ):
                yield found.span()
        if self.birth:
            yield from (found.span() for found in re.finditer(_spellings(self.birth), text))


def _spellings(date: datetime.date) -> str:
    """A pattern for the date in any usual order, with or without separators, zeros and century."""
    year = f"(?:{date.year // 100})?{date.year % 100:02}"
    packed = {"y": year, "m": f"{date.month:02}", "d": f"{date.day:02}"}
    apart = {"y": year, "m": f"0?{date.month}", "d": f"0?{date.day}"}
    named = apart | {"m": r"[^\W\d_]{3,10}"}
    return "|".join(
        between.join(parts[letter] for letter in order)
        for order in ("ymd", "dmy", "mdy")
        for parts, between in ((packed, ""), (apart, r"\D{1,2}"), (named, r"[\W_]{0,2}"))
    )
