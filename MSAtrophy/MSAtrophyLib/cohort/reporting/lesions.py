"""Each subject's lesions over time, from their first FLAIR up to any change that failed."""

import itertools

from MSAtrophyLib.cohort.plan import Interval, Results
from MSAtrophyLib.cohort.reporting.rows import WHO
from MSAtrophyLib.cohort.study.manifest import Visit
from MSAtrophyLib.lesions.following.tables import tracks_table
from MSAtrophyLib.lesions.following.tracks import Links, Sighting, tracked
from QEntropyCommon.tables import Column, Table

# A subject's visits that have a FLAIR, and their lesions.
Tracks = tuple[list[Visit], list[Sighting]]


def tracks_by_subject(results: Results) -> dict[str, Tracks]:
    chains: dict[str, list[tuple[Interval, Links]]] = {}
    for interval, outcome in results.changes:
        if interval.for_lesions:
            links = (outcome.report or {}).get("lesion_links") or {}
            chains.setdefault(interval.baseline.subject, []).append((interval, links))
    found = {}
    for subject, chain in chains.items():
        if steps := list(itertools.takewhile(lambda step: step[1], chain)):
            visits = [steps[0][0].baseline, *(interval.followup for interval, _ in steps)]
            found[subject] = visits, tracked([links for _, links in steps])
    return found


def lesions_table(tracks: dict[str, Tracks]) -> Table:
    rows = [(visits[one.visit], one) for visits, sightings in tracks.values() for one in sightings]
    leading = [Column(name, [getattr(v, name) for v, _ in rows], *WHO[name]) for name in WHO]
    leading.append(Column("date", [visit.when for visit, _ in rows], "", "Date of the visit"))
    return tracks_table([sighting for _, sighting in rows], leading)
