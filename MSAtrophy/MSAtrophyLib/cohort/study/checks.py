"""Reads a study and finds all that is wrong with it, before anything is computed."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from MSAtrophyLib.cohort.layout import would_replace
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.statistics.confounding import setups_with_group
from MSAtrophyLib.cohort.study.bids import bids_visits
from MSAtrophyLib.cohort.study.covariates import covariates_of, names_in
from MSAtrophyLib.cohort.study.manifest import (
    Manifest,
    Remarks,
    Visit,
    by_subject,
    natural_order,
    some_of,
)
from MSAtrophyLib.cohort.study.sheet import plain_name
from MSAtrophyLib.cohort.study.table import exists, table_visits
from MSAtrophyLib.cohort.study.timing import in_order
from QEntropyCommon.errors import InputError


def check_cohort(
    manifest: Path | str, output: Path | str, settings: CohortSettings = CohortSettings()
) -> Manifest:
    """The visits of a table or BIDS folder; writes nothing.

    Raises one `InputError` with a line for every problem.
    """
    manifest, output, found = Path(manifest), Path(output).resolve(), Remarks()
    if would_replace(output, manifest):
        raise InputError(f"{manifest} is an input and would be lost; choose another output folder.")
    is_bids = manifest.is_dir()
    visits = (bids_visits if is_bids else table_visits)(manifest, settings, found)
    if not visits and not found.problems:
        wanted = "sub-*/[ses-*/]anat/*_T1w or *_FLAIR files" if is_bids else "rows under its header"
        raise InputError(f"{manifest} has no {wanted}; give a table of visits or a BIDS folder.")
    _check_files(visits, output, found)
    _check_spelling(visits, "subject", lambda visit: visit.subject, found)
    _check_spelling(visits, "group", lambda visit: visit.group, found)
    visits.sort(key=lambda visit: natural_order(visit.subject))
    subjects = in_order(by_subject(visit for visit in visits if visit.subject).values(), found)
    grouped = _with_groups(subjects, found)
    _check_agents(subjects, found)
    _check_kinds(visits, settings, found)
    covariates = covariates_of(subjects, names_in(settings.covariates), found)
    controls = _control_group(grouped, settings.control_group.strip(), found)
    found.warnings += setups_with_group(grouped, covariates)
    if found.problems:
        count = "1 problem" if len(found.problems) == 1 else f"{len(found.problems)} problems"
        # A wrong code page would explain files that seem not to exist.
        notes = [f"Note: {n.message}" for n in found.warnings if n.code == "encoding_assumed"]
        listed = (*sorted(found.problems, key=natural_order), *notes)
        lines = "".join(f"\n  {line}" for line in listed)
        raise InputError(f"{manifest} has {count}, so nothing was computed:{lines}")
    return Manifest(grouped, tuple(found.warnings), covariates, controls)


def _check_files(visits: list[Visit], output: Path, found: Remarks) -> None:
    first_use: dict[tuple[str, str], str] = {}
    for visit in visits:
        for role, path in visit.files.items():
            if not exists(path):
                if visit.exclude:
                    continue
                cause = "does not exist; paths are relative to the table"
            elif not os.access(path, os.R_OK):
                cause = "cannot be read; check its permissions"
            elif would_replace(output, path):
                cause = "lies among the results and would be lost; copy it elsewhere"
            elif role.endswith("mask"):
                continue
            else:
                use = f"{role} of {visit.place}"
                scan = (os.path.realpath(path), visit.series.get(role, ""))
                # A reference may serve for several scans of one head.
                if role == "reference" or first_use.setdefault(scan, use) == use:
                    continue
                cause = f"is also the {first_use[scan]}; give each scan once"
            found.problem(visit.place, f"the {role} {path} {cause}")


def _check_spelling(
    visits: list[Visit], kind: str, name_of: Callable[[Visit], str], found: Remarks
) -> None:
    """Two spellings of one name would split a subject or a group without anyone noticing."""
    first: dict[str, Visit] = {}
    for visit in visits:
        name = name_of(visit)
        earlier = first.setdefault(plain_name(name), visit)
        if name != name_of(earlier):
            found.problem(
                visit.place,
                f"the {kind} '{name}' is spelt '{name_of(earlier)}' in {earlier.place}; "
                "spell them alike, or more differently",
            )
    unpadded: dict[str, list[str]] = {}
    for name in map(name_of, first.values()):
        unpadded.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", name), []).append(name)
    if alike := [" and ".join(names) for names in unpadded.values() if len(names) > 1]:
        found.warn(
            "similar_names",
            f"These differ only in leading zeros, yet each is its own {kind}: {some_of(alike)}",
        )


def _check_agents(subjects: Iterable[list[Visit]], found: Remarks) -> None:
    kinds = {
        own[0].subject: {v.after_agent for v in own if "t1" in v.files and not v.exclude}
        for own in subjects
    }
    if mixed := [subject for subject, kind in kinds.items() if len(kind) > 1]:
        found.warn(
            "contrast_agent_differs",
            "These subjects have a T1 after a contrast agent at some visits and a plain one at "
            f"others, which can pass for a change: {some_of(mixed)}",
        )


def _check_kinds(visits: list[Visit], settings: CohortSettings, found: Remarks) -> None:
    counted = [visit for visit in visits if not visit.exclude]
    alone = [visit for visit in counted if visit.volumes_from == "FLAIR" and visit.files]
    for visit in alone if settings.method == "paper" else ():
        found.problem(visit.place, "the paper's method needs a t1; give one, or exclude the row")
    if 0 < len(alone) < len(counted):
        names = [f"{visit.subject} ({visit.when})" for visit in alone]
        found.warn(
            "mixed_series",
            f"{len(alone)} of {len(counted)} visits have a FLAIR and no T1: {some_of(names)}. "
            "Their volumes are not a T1's, so no brain change is taken from them, and the groups' "
            "lesion figures rest only on the commoner kind; to pool all, leave out every T1",
        )


def _control_group(visits: Iterable[Visit], name: str, found: Remarks) -> str:
    """As the table spells it."""
    groups = {plain_name(visit.group): visit.group for visit in visits if visit.group}
    if name and plain_name(name) not in groups:
        offered = some_of(list(groups.values())) or "the table has none"
        found.problem("--control-group", f"there is no group '{name}' ({offered})")
    return groups.get(plain_name(name), "")


def _with_groups(subjects: Iterable[list[Visit]], found: Remarks) -> tuple[Visit, ...]:
    """Every visit under the first group given for its subject."""
    grouped, moved = list[Visit](), []
    for visits in subjects:
        groups = list(dict.fromkeys(visit.group for visit in visits if visit.group)) or [""]
        grouped += [replace(visit, group=groups[0]) for visit in visits]
        if len(groups) > 1:
            moved.append(f"{visits[0].subject} ({' then '.join(groups)})")
    if moved:
        found.warn("group_changes", f"These subjects count in their first group: {some_of(moved)}")
    return tuple(grouped)
