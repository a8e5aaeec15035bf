"""What a child process does for each kind of job. Arguments and answers are plain JSON."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from QEntropyCommon.geometry import like
from QEntropyCommon.notices import about
from QEntropyCommon.reading import read_labels

Values = dict[str, Any]


def measure(output: Path, files: Values, settings: Values, **options: Any) -> Values:
    from MSAtrophyLib.visit.command import measure_files
    from MSAtrophyLib.visit.settings import MeasureSettings

    chosen = MeasureSettings(**settings)
    return measure_files(
        files.pop("t1", None), output, chosen, keep_findings=True, **files, **options
    )


def change(output: Path, files: Values, settings: Values, **options: Any) -> Values:
    from MSAtrophyLib.change.command import change_files
    from MSAtrophyLib.change.settings import ChangeSettings

    chosen = ChangeSettings(**settings)
    kept = files.pop("baseline_findings"), files.pop("followup_findings")
    baseline, followup = files.pop("baseline", None), files.pop("followup", None)
    return change_files(baseline, followup, output, chosen, findings=kept, **files, **options)


def compare(output: Path, files: dict[str, Path]) -> Values:
    """A visit's labels against its reference. Ventricles count as CSF, lesions as white matter."""
    from QEntropySegmentationLib import comparison

    labels, reference = read_labels(files["labels"]).image, read_labels(files["reference"])
    tissues = like(comparison.reference_tissues(labels, labels), labels)
    agreements = comparison.compare(tissues, reference.image)
    return {
        "agreements": {tissue: asdict(found) for tissue, found in agreements.items()},
        "warnings": [notice.entry for notice in about("reference", reference.warnings)],
    }
