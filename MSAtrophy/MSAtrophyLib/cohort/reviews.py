"""Joins a study's visits to their readers' reviews."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from MSAtrophyLib.cohort.layout import RECORD_NAME, VISITS
from MSAtrophyLib.cohort.plan import visit_folder
from MSAtrophyLib.cohort.running.fingerprints import read_json
from MSAtrophyLib.cohort.running.store import Store
from MSAtrophyLib.cohort.study.manifest import Manifest, Visit, some_of
from MSAtrophyLib.review.ledger import SEEN_ROLES, UNREVIEWED, Ledger, Scans, key_of
from MSAtrophyLib.review.uptake import take_up
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import Progress


def reviewed(study: Manifest, store: Store, progress: Progress) -> Manifest:
    """Takes up what was edited in place, before anything can be written over it."""
    scans, ledger = _scans_of(study.visits, store, progress), Ledger(store.output)
    by_folder, warnings = (
        dict(zip(map(visit_folder, study.visits), scans, strict=True)),
        list[Notice](),
    )
    for record in sorted(store.output.glob(f"{VISITS}/*/*/{RECORD_NAME}")):
        progress.check()
        name = record.parent.relative_to(store.output).as_posix()
        warnings += _rescued(record.parent, name, ledger, by_folder.get(name))
    visits, used = [], set()
    for visit, own in zip(study.visits, scans, strict=True):
        review = ledger.review_of(own, visit_folder(visit))
        used.add(key_of(review.scans))
        correction = ledger.file_of(review)
        visits.append(
            replace(
                visit,
                scans=own,
                review=review,
                exclude=visit.exclude or review.exclude,
                files={**visit.files, **({"correction": correction} if correction else {})},
            )
        )
    unreviewed = {visit_folder(visit) for visit in visits if visit.review.state == UNREVIEWED}
    aside = [
        f"{review.visit} (in {key})"
        for key, review in ledger.reviews.items()
        if key not in used and review.visit in unreviewed and review.state != UNREVIEWED
    ]
    if aside:
        message = (
            f"These visits were reviewed on scans that have since been replaced: {some_of(aside)}. "
            "Their reviews stay in the folder corrections, and count again if the scans come back; "
            "review the new scans."
        )
        warnings.append(Notice("correction_set_aside", message))
    return replace(study, visits=tuple(visits), warnings=(*study.warnings, *warnings))


def _rescued(folder: Path, name: str, ledger: Ledger, scans: Scans | None) -> tuple[Notice, ...]:
    """`scans` serve for a record that is too old to name its own."""
    record = read_json(folder / RECORD_NAME)
    if not (own := record.get("scans") or scans):
        return ()
    notice = take_up(folder, record, own, name, ledger)
    return about(name, [notice] if notice else [])


def _scans_of(visits: Sequence[Visit], store: Store, progress: Progress) -> list[Scans]:
    paths = {visit.files[role] for visit in visits for role in SEEN_ROLES if role in visit.files}
    digests = store.digests(paths, progress)
    return [
        {
            role: f"{digests[visit.files[role]]}{visit.series.get(role, '')}"
            for role in SEEN_ROLES
            if role in visit.files
        }
        for visit in visits
    ]
