"""Lesions' changes, and their tracks over many visits, as tables."""

from collections.abc import Sequence

from MSAtrophyLib.lesions.following.result import LesionChange
from MSAtrophyLib.lesions.following.tracks import Sighting
from MSAtrophyLib.visit.tables import position_columns
from QEntropyCommon.tables import Column, Table

SIGHTING_HEADINGS = {
    "lesion": ("", "Its number, which it keeps through all of the patient's visits"),
    "state": ("", "What became of it since the visit before"),
    "volume_ml": ("mL", "Its volume; empty where it was not outlined, and 0 where it is gone"),
    "place": ("", "Where it lies"),
    "merged_into": ("", "The lesion that it joined"),
    "split_from": ("", "The lesion that it left"),
    "number_at_visit": ("", "Its number in that visit's own lesions.csv"),
}
AT_VISIT = "{axis} coordinate of its centre at that visit"


def changes_table(title: str, changes: Sequence[LesionChange]) -> Table:
    def column(name: str, unit: str, description: str) -> Column:
        return Column(name, [getattr(one, name) for one in changes], unit, description)

    centres = [one.centre_ras_mm for one in changes]
    return Table(
        title,
        [
            column("kind", "", "New, enlarging, gone or shrinking"),
            column("added_ml", "mL", "Volume gained; negative for a loss"),
            *position_columns(centres, "{axis} coordinate of its middle at baseline"),
            column("baseline_lesion", "", "Its number in the baseline's lesions.csv"),
            column("followup_lesion", "", "Its number in the follow-up's lesions.csv"),
            column("confidence", "", "The network's, at the visit where it is brighter"),
        ],
    )


def tracks_table(sightings: Sequence[Sighting], leading: Sequence[Column]) -> Table:
    """A row for each lesion at each visit. The `leading` columns say whose, and which visit."""
    own = [
        Column(name, [getattr(one, name) for one in sightings], *heading)
        for name, heading in SIGHTING_HEADINGS.items()
    ]
    centres = position_columns([one.centre_ras_mm for one in sightings], AT_VISIT)
    return Table("Lesions over time", [*leading, *own, *centres])
