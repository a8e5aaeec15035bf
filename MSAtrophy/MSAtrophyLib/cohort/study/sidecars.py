"""A BIDS session's scans as candidates for the chooser, and what the JSON files say."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from MSAtrophyLib.choosing.chooser import Candidate
from MSAtrophyLib.choosing.kinds import ROLES, Kind, kind_of, unusable
from MSAtrophyLib.cohort.study.manifest import natural_order
from QEntropyCommon.reading.dicom.acquisition import acquisition_of
from QEntropyCommon.reading.nifti.volume import voxel_size_mm

SUFFIXES = {"T1w": "t1", "UNIT1": "t1", "T2w": "t2", "FLAIR": "flair"}
DESCRIBING = ("acq", "bp", "voi", "rec")
DERIVING = {"rec", "desc", "space"}
SCANNER_KEYS = ("Manufacturer", "ManufacturersModelName", "MagneticFieldStrength")


@dataclass(frozen=True, eq=False)
class BidsScan(Candidate):
    path: Path
    sidecar: dict[str, Any]

    @property
    def scanner(self) -> str:
        return " ".join(str(self.sidecar[key]) for key in SCANNER_KEYS if self.sidecar.get(key))


def json_of(*paths: Path) -> dict[str, Any]:
    """The later files' keys replace the earlier ones'."""
    content: dict[str, Any] = {}
    for path in paths:
        try:
            content |= dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            continue
    return content


def scans_in(anat: Path, root: Path) -> list[BidsScan]:
    """The plainest name first, since it wins a tie."""
    paths = sorted(
        anat.glob("sub-*.nii*"), key=lambda p: ("_acq-" in p.name, natural_order(p.name))
    )
    return [scan for path in paths if (scan := _scan(path, root))]


def _scan(path: Path, root: Path) -> BidsScan | None:
    if (
        not (named := re.fullmatch(r"(.*_(\w+))\.nii(\.gz)?", path.name))
        or named[2] not in SUFFIXES
    ):
        return None
    suffix, entities = named[2], dict(re.findall(r"([a-z]+)-([^_]+)", named[1]))
    sidecar = json_of(root / f"{suffix}.json", path.with_name(f"{named[1]}.json"))

    def lookup(keyword: str) -> Iterator[Any]:
        value = None if keyword.endswith("AgentSequence") else sidecar.get(keyword)
        return iter(value if isinstance(value, list) else [] if value is None else [value])

    scan, role = acquisition_of(lookup, ms_per_unit=1000), SUFFIXES[suffix]
    derived = DERIVING & entities.keys() or entities.get("echo", "1").lstrip("0") != "1"
    marks = ("DERIVED", "UNI") if suffix == "UNIT1" else ("DERIVED",) if derived else ()
    scan = replace(
        scan,
        name=" ".join([*(entities.get(key, "") for key in DESCRIBING), scan.name, ROLES[role]]),
        image_type=(*marks, *scan.image_type),
        agents=(*scan.agents, *([entities["ce"]] if "ce" in entities else ())),
    )
    if unusable(scan) or entities.get("part", "mag") != "mag":
        return None
    # Whoever curated the folder gave it this suffix, so it serves where nothing better does.
    if (kind := kind_of(scan)).role != role:
        kind = Kind(role, "", f"seems to be {kind.reason}")
    elif scan.echo_ms is None or scan.repetition_ms is None:
        kind = Kind(role, kind.reason)
    return BidsScan(path.name, scan, kind, voxel_size_mm(path), path, sidecar)
