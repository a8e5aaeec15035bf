"""Text as an HTML table."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from MSAtrophyLib.cohort.study.manifest import Visit
from MSAtrophyLib.lesions.following.tracks import Sighting


def html_table(headings: Iterable[str], lines: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in headings)
    body = ("".join(f"<td>{escape(text)}</td>" for text in line) for line in lines)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{line}</tr>' for line in body)}</table>"


def tracks_html(visits: Sequence[Visit], sightings: Sequence[Sighting]) -> str:
    """A line for each lesion, with its volume in mL and its state at each visit."""
    lines = []
    for lesion, group in groupby(sightings, lambda one: one.lesion):
        own = {one.visit: one for one in group}
        place = next((one.place for one in own.values() if one.place), "")
        lines.append([str(lesion), place, *(_cell(own.get(n)) for n in range(len(visits)))])
    table = html_table(["Lesion", "Place", *(visit.when for visit in visits)], lines)
    return f"<details><summary>{len(lines)} lesions over time, in mL</summary>{table}</details>"


def _cell(sighting: Sighting | None) -> str:
    if sighting is None:
        return ""
    other = sighting.merged_into or sighting.split_from
    state = "" if sighting.state in ("baseline", "stable") else sighting.state.replace("_", " ")
    state += f" {'into' if sighting.merged_into else 'from'} {other}" if other else ""
    return f"{f'{sighting.volume_ml:.2f}' if sighting.volume_ml else ''} {state}".strip()
