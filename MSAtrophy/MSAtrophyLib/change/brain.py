"""How much brain changed between two measured T1s."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.boundary.edge import movement_map, on_brain_edge
from MSAtrophyLib.change.boundary.levelling import Levelling, levelling_of
from MSAtrophyLib.change.boundary.matching import match
from MSAtrophyLib.change.boundary.regions import THICKEST_SLICE_MM, region_changes
from MSAtrophyLib.change.boundary.shift import boundary_shift, volume_difference
from MSAtrophyLib.change.checks import doubts
from MSAtrophyLib.change.checks.agreement import Agreement, fold_likeness
from MSAtrophyLib.change.checks.margin import margin_points
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.overlap import Overlap
from MSAtrophyLib.change.halfway.pairing import Pairing, pair
from MSAtrophyLib.change.result import REGIONS, Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.findings import MeasuredScan
from QEntropyCommon.geometry import transform_of
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tissues import CENTRAL_CSF, CSF


def brain_change(
    baseline: MeasuredScan,
    followup: MeasuredScan,
    settings: ChangeSettings,
    days: float | None,
    progress: Progress,
) -> Change:
    scans, visits = (baseline.reference, followup.reference), (baseline.found, followup.found)
    signals = [visit.signal for visit in visits if visit.signal and settings.method == "default"]
    wanted_scale = settings.skull_scaling and bool(signals)

    progress.step(0, "Registering the visits")
    first, second = in_parallel(lambda n: Head.of(scans[n], visits[n]), range(2))
    pairing, overlap = _paired((first, second), wanted_scale, progress.part(0, 0.35))
    spacing_mm = pairing.grid.GetSpacing()[0]

    progress.step(0.35, "Measuring how far the edge moved")
    if signals:
        csf, gm = np.mean([(one.csf / one.wm, one.gm / one.wm) for one in signals], axis=0).tolist()
        matched = match(*overlap.scans, overlap.interior, (csf, gm), spacing_mm)
        if levelling := levelling_of(matched, overlap, (csf, gm), spacing_mm):
            progress.step(0.45, "Matching the contrast and the sharpness")
            first, second = _levelled((first, second), levelling)
            pairing, overlap = _paired((first, second), wanted_scale, progress.quiet())
            matched = match(*overlap.scans, overlap.interior, (csf, gm), spacing_mm)
        shift, agreement = side_by_side(
            lambda: boundary_shift(matched, (csf, gm), overlap, pairing),
            lambda: Agreement.of(matched, levelling, (csf, gm), overlap),
        )
    else:
        shift, agreement = volume_difference(visits, overlap), None
    scale, halfway = pairing.scanner.scale if pairing.scanner else None, pairing.brain

    def by_region() -> dict[str, float | None]:
        if not signals or max(*first.box.spacing_mm, *second.box.spacing_mm) > THICKEST_SLICE_MM:
            return dict.fromkeys(REGIONS)
        return region_changes(matched, gm, shift, overlap, pairing)

    def mapped() -> sitk.Image:
        movement = movement_map(shift.gained, shift.share, pairing.strain, pairing.grid)
        brain = (first.labels > CSF) & (first.labels != CENTRAL_CSF)
        return on_brain_edge(movement, halfway.to_scans[0], brain, overlap.seen, first.box)

    progress.step(0.8, "Measuring the regions, and mapping the change")
    regions, edge_movement = side_by_side(by_region, mapped)
    central_ml = (visits[0].volumes_ml["central_csf"] + visits[1].volumes_ml["central_csf"]) / 2
    change = Change(
        pbvc_percent=shift.pbvc_percent,
        pbvc_margin_points=margin_points(agreement, pairing) if agreement else None,
        region_change_percent=regions,
        region_margin_points={
            name: None
            if percent is None or not agreement
            else margin_points(agreement, pairing, name)
            for name, percent in regions.items()
        },
        ventricle_change_ml=shift.ventricle_change_ml if central_ml else None,
        ventricle_change_percent=100 * shift.ventricle_change_ml / central_ml
        if central_ml
        else None,
        baseline_volumes_ml=visits[0].volumes_ml,
        followup_volumes_ml=visits[1].volumes_ml,
        days=days,
        transform=transform_of(halfway.first_to_second),
        scanner_scale=scale,
        covered_percent=overlap.covered_percent,
        edge_movement=edge_movement,
        warnings=(),
    )
    protocol = doubts.protocol_differences(scans, visits, agreement)
    warnings = (
        *doubts.alignment_doubts(pairing, fold_likeness(overlap, spacing_mm)),
        *doubts.agent_doubts(visits),
        *doubts.result_doubts(change, protocol, wanted_scale=wanted_scale),
        *doubts.input_doubts(scans, settings.method),
    )
    return replace(change, warnings=warnings)


def _paired(
    heads: tuple[Head, Head], use_skull: bool, progress: Progress
) -> tuple[Pairing, Overlap]:
    pairing = pair(heads, use_skull=use_skull, progress=progress)
    return pairing, Overlap.of(heads, pairing, pairing.scanner.bend if pairing.scanner else None)


def _levelled(heads: tuple[Head, Head], levelling: Levelling) -> list[Head]:
    return in_parallel(
        lambda n: replace(
            heads[n], values=levelling.applied(n, heads[n].values, heads[n].box.spacing_mm)
        ),
        range(2),
    )
