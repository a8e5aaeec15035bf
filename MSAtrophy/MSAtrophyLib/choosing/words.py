"""The one table of what the words in a series' name mean, in the makers' and Europe's usage."""

import re

from QEntropyCommon.reading.dicom.person import in_latin

# Patterns for whole words in lower case and Latin letters, with a space on each side of a number.
AGENT = (
    r"(post|pos)?(gd|gad\w*|[ck]ontrast\w*)|ce|km|mdc|civ|cte|enh\w*|inj\w*|dotarem|magnevist|"
    r"clariscan|(pro|multi) ?hance|omniscan|varjoaine\w*"
)
WITHOUT = r"pre|prae|no[nt]?|without|w ?o|sem|sin|sans|senza|ohne|zonder|utan|uden|bez|avant|vor|un"
WORDS = {
    "t1": r"t 1|\w*mp ?rage|mp 2 rage|f?spgr|bravo|tfl|tfe",
    "prepared": r"\w*mp ?rage|mp 2 rage|bravo|tfl\w*|tfe|ir|uni",
    "t2": r"t 2",
    "pd": r"pdw?|dp",
    "flair": r"\w*flair\w*|dark ?fl\w*|da fl",
    "localiser": r"loc|locali[sz]\w*|\w*scout\w*|survey|3 pl\w*|smart ?brain|reperage|topo\w*",
    "other": (
        r"dwi|dti|adc|diff?u\w*|diff|trace\w*|bold|fmri|perf\w*|p?c?asl|tof|angio\w*|mr[av]|"
        r"swi\w*|swan|\w*star|hemo|field\w*|\w*map(s|ping)?|mip|b [01]|bias|calib\w*|"
        r"inv [12]|sub|subtra\w*|mtr?|psir|stir|fgatir|wmn\w*|wm ?null\w*|"
        r"[es]?dir|(do\w+le|dual|doppi[ao]|dupla|doppel\w*) ?(ir|inv\w*)|"
        r"fiesta\w*|ciss|tru\w* ?fi\w*|trufi|b ?(ffe|tfe|ssfp)|ssfp|cosmic"
    ),
    "body": (
        r"\w*spine|spinal\w*|[cz]ervi[ck]\w*|thora[cxk]\w*|lumba\w*|lomba\w*|dorsal\w*|cord|\w*myelon|"
        r"[hbl]ws|[ctl]wk|\w*wirbel\w*|ruckenmark|moelle|rachi\w*|colu\w?na|colonn[ae]|medul\w*|"
        r"midollo|kregoslup\w*|pater\w*|\w*rygg\w*|orbit\w*|neck|hals|knee|abdomen"
    ),
    "head": r"head\w*|brain\w*|kopf|schae?del|\w*hirn|cerebr\w*|cerveau|[ck]ran\w*|ence\w+al\w*",
    "agent": rf"{AGENT}|post?c?|\+ c|c \+|apres",
    "no agent": rf"({WITHOUT}) ?(de |iv )?({AGENT}|\+ c|c)|pre|nativ\w*|plain",
    "nothing": rf"({WITHOUT}|none|n|0|na|nil|nein|nao|kein\w*|nativ\w*|aucun\w*|false|saline)",
    "uncorrected": r"nd",
    "hurried": r"low\w*|quick|2 d",
}
_PATTERNS = {meaning: re.compile(rf"(?<!\S)(?:{words})(?!\S)") for meaning, words in WORDS.items()}


def words_of(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("2*", "2 star"))
    spaced = re.sub(r"([23]d)(?=dir|t[12]|fl|mp|ci|fi|ir|sp|tfe)", r"\1 ", in_latin(spaced))
    spaced = re.sub(r"(?<=[a-z])(?=t[12])", " ", spaced)
    return " ".join(re.findall(r"[a-z]+|\d+|[+]", spaced))


def meanings_in(text: str) -> frozenset[str]:
    """The keys of `WORDS`. An agent that is denied, as in "pre gad", is not among them."""
    words = words_of(text)
    affirmed = _PATTERNS["no agent"].sub("", words)
    return frozenset(
        meaning
        for meaning, pattern in _PATTERNS.items()
        if pattern.search(affirmed if meaning == "agent" else words)
    )


def names_an_agent(tag: str) -> bool:
    """Whatever stands in a tag for contrast does, unless it begins by denying it."""
    words = words_of(tag)
    return bool(words) and not any(_PATTERNS[no].match(words) for no in ("nothing", "no agent"))
