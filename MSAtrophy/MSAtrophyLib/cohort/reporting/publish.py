"""Writes a cohort's tables, page, picture and report, all at once or not at all."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from MSAtrophyLib.cohort.layout import PAGE_NAME
from MSAtrophyLib.cohort.page.report import page
from MSAtrophyLib.cohort.plan import Results
from MSAtrophyLib.cohort.reporting import doubts, lesions, measures, subjects
from MSAtrophyLib.cohort.reporting.methods import methods_paragraph
from MSAtrophyLib.cohort.reporting.rows import Row, numbers, table_of
from MSAtrophyLib.cohort.reporting.series import series_by_subject
from MSAtrophyLib.cohort.reporting.wording import group_cell
from MSAtrophyLib.cohort.result import Cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.statistics import agreement, groups, outliers
from MSAtrophyLib.cohort.statistics.doubts import model_doubts, protocols_with_group
from MSAtrophyLib.cohort.study.covariates import HEAD_SIZE
from MSAtrophyLib.cohort.study.manifest import Manifest
from QEntropyCommon.notices import Notice
from QEntropyCommon.pictures import Curve, line_plot, save_sheet
from QEntropyCommon.system.outputs import staged_folder, write_report
from QEntropyCommon.tables import Table, write_csv

# As many groups as the console and the picture have room for.
GROUPS_SHOWN = 8


def publish(
    study: Manifest,
    results: Results,
    manifest: Path,
    output: Path,
    settings: CohortSettings,
    seconds: float,
) -> Cohort:
    series = series_by_subject(results)
    results = doubts.with_warnings(results, series)
    rows = {
        "visits": measures.visit_rows(results, series),
        "changes": measures.change_rows(results),
    }
    rows["subjects"] = subjects.subject_rows(rows["visits"], rows["changes"], series)
    covariates = {
        name: {row["subject"]: row[name] for row in rows["subjects"] if row.get(name)}
        if name == HEAD_SIZE and not values
        else values
        for name, values in study.covariates.items()
    }
    if controls := study.control_group:
        groups.add_z_scores(rows["subjects"], covariates, controls)
    outliers.add_review(rows["visits"], rows["changes"])
    rows["groups"] = groups.group_rows(rows["subjects"], covariates, controls)
    rows["agreement"] = agreement.agreement_rows([r for r in rows["visits"] if not r["exclude"]])
    tables, methods = _tables(rows, study), methods_paragraph(rows, settings, covariates, controls)
    tables["lesions"] = lesions.lesions_table(tracks := lesions.tracks_by_subject(results))
    warnings = (
        *study.warnings,
        *doubts.study_doubts(rows["subjects"]),
        *protocols_with_group(rows["visits"]),
        *model_doubts(rows["subjects"], rows["groups"], covariates, controls),
    )
    failures = tuple(f"{o.job.name}: {o.reason}" for o in results.counted if o.report is None)
    reused = sum(outcome.reused for outcome in results.outcomes)
    computed = sum(outcome.report is not None for outcome in results.outcomes) - reused
    counts = {"computed": computed, "reused": reused, "failed": len(failures)}
    facts = {**study.summary, "Method": settings.method}
    with staged_folder(output, [manifest]) as stage:
        for name, table in tables.items():
            write_csv(table, stage / f"{name}.csv")
        text = page(rows, results, tracks, facts, warnings, methods)
        (stage / PAGE_NAME).write_text(text, encoding="utf-8", errors="replace")
        _save_qc(rows["subjects"], warnings, stage / "qc.png")
        write_report(
            stage,
            "cohort",
            inputs={"manifest": manifest},
            settings=settings,
            warnings=warnings,
            seconds=seconds,
            results={
                "jobs": counts,
                "failures": failures,
                "groups": rows["groups"],
                "methods": methods,
            },
        )
    summary = {**facts, "Jobs": ", ".join(f"{count} {state}" for state, count in counts.items())}
    for row in rows["groups"][:GROUPS_SHOWN]:
        summary[f"BPF, {row['group']}"] = group_cell(row, "bpf")
        loss = group_cell(row, "annual_brain_loss_percent")
        summary[f"Brain loss in % a year, {row['group']}"] = loss
        for name, title in (("bpf", "BPF"), ("annual_brain_loss_percent", "Brain loss")):
            if f"{name}_adjusted_mean" in row:
                summary[f"{title}, adjusted, {row['group']}"] = group_cell(row, f"{name}_adjusted")
    return Cohort(tables, failures, warnings, summary, output / PAGE_NAME)


def _tables(rows: Mapping[str, list[Row]], study: Manifest) -> dict[str, Table]:
    compared = agreement.VISIT_AGREEMENT_HEADINGS if rows["agreement"] else {}
    headings = {
        "visits": {**measures.VISIT_HEADINGS, **compared},
        "changes": measures.CHANGE_HEADINGS,
        "subjects": {
            **subjects.SUBJECT_HEADINGS,
            **(groups.Z_HEADINGS if study.control_group else {}),
        },
        "groups": {
            **groups.GROUP_HEADINGS,
            **(groups.ADJUSTED_HEADINGS if study.covariates else {}),
        },
        "agreement": agreement.AGREEMENT_HEADINGS,
    }
    if not any(row["session"] for row in rows["visits"]):
        headings["visits"] = {n: text for n, text in headings["visits"].items() if n != "session"}
    return {name: table_of(f"Cohort {name}", headings[name], rows[name]) for name in headings}


def _save_qc(rows: Sequence[Row], warnings: Sequence[Notice], path: Path) -> None:
    """Each measure in rank order, where an outlier shows as a hook at either end."""
    shown = list(groups.members_by_group(rows).items())[:GROUPS_SHOWN]
    pictures = []
    for measure, title in groups.HEADLINE_MEASURES.items():
        ranked = {name: sorted(numbers(measure, members), reverse=True) for name, members in shown}
        curves = [Curve(name, range(1, len(y) + 1), y) for name, y in ranked.items()]
        pictures.append([line_plot(title, curves, x_label="Subjects by rank", tiles_wide=3)])
    save_sheet(path, "Cohort", pictures, warnings=warnings)
