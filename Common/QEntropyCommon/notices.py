"""Warnings that travel with a result, and how grave each is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

# Worst first, each with the words that lead its sentence.
SEVERITIES = {"likely_wrong": "Probably wrong", "check": "Check", "note": "Note"}
CODES = {
    "likely_wrong": """
        ambiguous_alignment brain_cut_off cohort_failure different_person edges_disagree
        identical_scans implausible_change implausible_lesion_load implausible_ventricles
        implausible_volumes implausible_voxel_size lesion_mask_misplaced lesions_not_separated
        low_overlap mask_misses_brain missing_slices motion not_flair not_t1_weighted not_t2
        poor_registration saturated threshold_misplaced uncertain_outline unrelated_scans
    """,
    "check": """
        axes_disagree coarse_for_lesions coarse_voxels contrast_agent contrast_agent_differs
        controls_unlike correction_set_aside correction_unreadable covariate_extreme
        covariate_impossible covariate_missing covariates_confounded date_from_serial
        decided_by_one doubtful_subjects_included few_controls files_unreadable flat_peak
        group_changes group_confounded hidden_rows
        identity_unsure inputs_differ large_rotation lesion_mask_on_flair
        lesion_mask_outside low_contrast masks_disagree mixed_series no_skull_scale no_t1
        not_in_participants order_unknown orientation_unknown overlaid partial_coverage
        protocol_changed qform_sform_disagree same_day scanner_changed scanner_distortion
        series_incomplete series_unsure several_scans short_followup similar_names
        structures_displaced time_from_whole_years unsafe_q unusual_anatomy visit_off_trend
        visits_undated volumes_subtracted voxel_counts warp_resampled
    """,
    "note": """
        date_order_inferred edited_labels encoding_assumed flair_only mask_thresholded
        mean_over_time no_brain_change paper_without_t2 shear_resampled short_interval
        skull_stripped thick_slices turned_in_slicer uneven_slices_resampled
    """,
}
SEVERITY_OF = {code: severity for severity, codes in CODES.items() for code in codes.split()}


@dataclass(frozen=True)
class Notice:
    """A reason to doubt a result: a code that never changes, and a sentence for people."""

    code: str
    message: str

    @classmethod
    def of(cls, entry: Mapping[str, str]) -> "Notice":
        return cls(entry["code"], entry["message"])

    @property
    def severity(self) -> str:
        """A code from a later release is one to check."""
        return SEVERITY_OF.get(self.code, "check")

    @property
    def entry(self) -> dict[str, str]:
        """As a report holds it."""
        return {"code": self.code, "message": self.message, "severity": self.severity}

    @property
    def headed(self) -> str:
        return f"{SEVERITIES[self.severity]}: {self}"

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


def worst_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: list(SEVERITIES).index(notice.severity))


def about(subject: str, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The same notices, each saying which of several scans it concerns."""
    return tuple(Notice(notice.code, f"{subject}: {notice.message}") for notice in notices)
