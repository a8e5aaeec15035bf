"""report.html: one page with no script, which needs only the pictures in the folders beside it."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from MSAtrophyLib.change.summary import AGEING_CONTEXT, change_in_words, with_margin
from MSAtrophyLib.cohort.layout import TABLE_NAMES, folder_name
from MSAtrophyLib.cohort.page import plots
from MSAtrophyLib.cohort.page.problems import problems, review
from MSAtrophyLib.cohort.page.tables import html_table, tracks_html
from MSAtrophyLib.cohort.plan import Results
from MSAtrophyLib.cohort.reporting.lesions import Tracks
from MSAtrophyLib.cohort.reporting.rows import Row, own_warnings, rows_by
from MSAtrophyLib.cohort.reporting.subjects import comparable
from MSAtrophyLib.cohort.reporting.wording import AGREEMENT_CELLS, agreement_line, group_cell
from MSAtrophyLib.cohort.running.jobs import Outcome
from MSAtrophyLib.cohort.statistics.groups import HEADLINE_MEASURES, MEASURES, members_by_group
from MSAtrophyLib.lesions.following.result import KINDS
from QEntropyCommon import __version__
from QEntropyCommon.notices import Notice

# The least that a plot's axis spans: well above the measuring error.
BPF_SPAN, PERCENT_SPAN, LOAD_SPAN = 0.02, 1.0, 2.0
PLOTTED = (
    *HEADLINE_MEASURES,
    "normalised_brain_ml",
    "normalised_thalamus_ml",
    "lesion_ml",
    "annual_new_lesions",
)
LEADING = (*PLOTTED, "annual_thalamus_loss_percent", "annual_cortex_loss_percent")
GROUPS_ABREAST = 4
TRAJECTORIES = (
    ("Brain volume change, %", "cumulative_pbvc_percent", PERCENT_SPAN),
    ("BPF", "bpf", BPF_SPAN),
    ("Lesion load, mL", "lesion_ml", LOAD_SPAN),
)


def page(
    rows: Mapping[str, list[Row]],
    results: Results,
    tracks: Mapping[str, Tracks],
    summary: Mapping[str, str],
    warnings: Sequence[Notice],
    methods: str,
) -> str:
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    facts = " · ".join(escape(f"{label}: {text}") for label, text in summary.items())
    links = ", ".join(f'<a href="{name}.csv">{name}.csv</a>' for name in TABLE_NAMES)
    groups = members_by_group(comparable(rows["subjects"]))
    visits, colours = rows_by("subject", rows["visits"]), plots.colours_of(groups)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>QEntropy cohort report</title><style>{style}</style></head><body>",
        f"<h1>Cohort report</h1><p>{facts}</p>",
        f'<p class="note">QEntropy {__version__}, for research only. In full: {links}.',
        'The <a href="#methods~">methods paragraph</a> is at the end.</p>',
        problems(results.counted, warnings),
        review(rows["visits"]),
        _groups(rows["groups"], groups, list(visits.values()), colours),
    ]
    if rows["agreement"]:
        parts += ["<h2>Against the references</h2>"]
        parts += [html_table(AGREEMENT_CELLS, map(agreement_line, rows["agreement"]))]
    pictured: dict[str, list[Outcome]] = {}
    for visit, outcome in (*results.visits, *((i.baseline, o) for i, o in results.changes)):
        pictured.setdefault(visit.subject, []).append(outcome)
    parts.append("<h2>Subjects</h2>")
    for row in sorted(rows["subjects"], key=lambda row: row["status"] == "ok"):
        name = row["subject"]
        parts.append(_subject(row, visits[name], pictured[name], tracks.get(name), colours))
    parts.append(f'<h2 id="methods~">Methods</h2><p class="methods">{escape(methods)}</p>')
    return "\n".join([*parts, "</body></html>\n"])


def _groups(
    rows: Sequence[Row],
    groups: Mapping[str, Sequence[Row]],
    visits: Sequence[Sequence[Row]],
    colours: Mapping[str, str],
) -> str:
    figures = [
        plots.group_plot(title, name, groups, BPF_SPAN if name == "bpf" else PERCENT_SPAN)
        for name, title in MEASURES.items()
        if name in PLOTTED
    ]
    taken = [name for name in MEASURES if any(row.get(f"{name}_n") for row in rows)]
    leading = _group_tables(rows, [name for name in taken if name in LEADING])
    further = _group_tables(rows, [name for name in taken if name not in LEADING])
    tables = leading + (further and f"<details><summary>More measures</summary>{further}</details>")
    for title, name, least in TRAJECTORIES:
        figures.append(plots.trajectory_plot(title, name, visits, colours, least))
    return (
        f"<h2>Groups</h2>{tables}"
        '<p class="note">Mean ± SD (95 % confidence interval) over subjects; differences by '
        "Welch’s test, or adjusted by a linear model, with Holm’s correction. "
        "Hollow dots carry a warning; bars show the mean "
        f"and its interval. The dashed line is no verdict: {AGEING_CONTEXT}."
        f'</p><div class="figures">{"".join(figures)}</div>'
    )


def _group_tables(rows: Sequence[Row], measures: Sequence[str]) -> str:
    """A measure a line, in tables of as many groups, or differences, as fit the page."""
    columns = [
        (row["group"] + title, row, ending)
        for row in rows
        for ending, title in (("", ""), ("_adjusted", ", adjusted"))
        if any(f"{name}{ending}_mean" in row for name in measures)
    ]
    kinds = [[one for one in columns if (one[1]["kind"] == "difference") == it] for it in (0, 1)]
    return "".join(
        html_table(
            ["Measure", *(title for title, _, _ in part)],
            (
                [MEASURES[name], *(group_cell(row, name + end, "\n") for _, row, end in part)]
                for name in measures
            ),
        )
        for kind in kinds
        for part in (kind[at : at + GROUPS_ABREAST] for at in range(0, len(kind), GROUPS_ABREAST))
    )


def _subject(
    row: Row,
    visits: Sequence[Row],
    outcomes: Sequence[Outcome],
    tracks: Tracks | None,
    colours: Mapping[str, str],
) -> str:
    facts = [row["group"]] if row["group"] else []
    for name in (name for name in PLOTTED if row.get(name) is not None):
        z = "" if row.get(f"{name}_z") is None else f" (z {row[f'{name}_z']:+.1f})"
        facts.append(f"{MEASURES[name]}: {row[name]:.4g}{z}")
    timed = [visit for visit in visits if "years" in visit] or visits
    if margin := (last := timed[-1]).get("cumulative_margin_points"):
        facts.append(f"In all: {change_in_words(last['cumulative_pbvc_percent'], margin)}")
    if (loss := row.get("slope_brain_loss_percent")) is not None:
        facts.append(f"Slope: {with_margin(-loss, row['slope_ci95_high'] - loss, '% a year')}")
    if "new_lesion_count" in row:
        facts.append("Lesions: " + ", ".join(f"{row[f'{k}_lesion_count']} {k}" for k in KINDS))
    trajectories = "".join(
        plots.trajectory_plot(title, name, [visits], colours, least)
        for title, name, least in TRAJECTORIES
    )
    figures = []
    for outcome in outcomes:
        name, picture = escape(outcome.job.name), quote(f"{outcome.job.folder}/qc.png")
        if outcome.report is None:
            shown = f'<p class="failed">{escape(outcome.reason)}</p>'
        else:
            shown = f'<a href="{picture}"><img src="{picture}" loading="lazy" alt="{name}"></a>'
        if codes := dict.fromkeys(notice["code"] for notice in own_warnings(outcome)):
            shown += f'<p class="warning">{escape(", ".join(codes))}</p>'
        figures.append(f"<figure><figcaption>{name}</figcaption>{shown}</figure>")
    return (
        f'<section id="{folder_name(row["subject"])}"><h3>{escape(row["subject"])}</h3>'
        f'<p class="note">{escape(" · ".join(facts))}</p>'
        f'<div class="figures">{trajectories}</div>{tracks_html(*tracks) if tracks else ""}'
        f'<div class="figures">{"".join(figures)}</div></section>'
    )
