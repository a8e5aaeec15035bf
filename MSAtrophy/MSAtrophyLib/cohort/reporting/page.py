"""report.html: one page with no script, which needs only the pictures in the folders beside it."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from MSAtrophyLib.change.summary import AGEING_CONTEXT, change_in_words, with_margin
from MSAtrophyLib.cohort.layout import TABLE_NAMES, folder_name
from MSAtrophyLib.cohort.plan import Results
from MSAtrophyLib.cohort.reporting import plots
from MSAtrophyLib.cohort.reporting.groups import HEADLINE_MEASURES, MEASURES, members_by_group
from MSAtrophyLib.cohort.reporting.rows import Row, rows_by
from MSAtrophyLib.cohort.reporting.wording import AGREEMENT_CELLS, agreement_line, group_cell
from MSAtrophyLib.cohort.running.jobs import Outcome
from QEntropyCommon import __version__
from QEntropyCommon.notices import Notice

# The least that a plot's axis spans: well above the measuring error.
BPF_SPAN, PERCENT_SPAN = 0.02, 1.0
PLOTTED = (*HEADLINE_MEASURES, "normalised_brain_ml", "normalised_thalamus_ml", "lesion_ml")
GROUPS_ABREAST = 4
TRAJECTORIES = (
    ("Brain volume change, %", "cumulative_pbvc_percent", PERCENT_SPAN),
    ("BPF", "bpf", BPF_SPAN),
)


def page(
    rows: Mapping[str, list[Row]],
    results: Results,
    summary: Mapping[str, str],
    warnings: Sequence[Notice],
) -> str:
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    facts = " · ".join(escape(f"{label}: {text}") for label, text in summary.items())
    links = ", ".join(f'<a href="{name}.csv">{name}.csv</a>' for name in TABLE_NAMES)
    groups = members_by_group(rows["subjects"])
    visits, colours = rows_by("subject", rows["visits"]), plots.colours_of(groups)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>QEntropy cohort report</title><style>{style}</style></head><body>",
        f"<h1>Cohort report</h1><p>{facts}</p>",
        f'<p class="note">QEntropy {__version__}, for research only. In full: {links}.</p>',
        _problems(results.outcomes, warnings),
        _groups(rows["groups"], groups, list(visits.values()), colours),
    ]
    if rows["agreement"]:
        parts += ["<h2>Against the references</h2>"]
        parts += [_table(AGREEMENT_CELLS, map(agreement_line, rows["agreement"]))]
    pictured: dict[str, list[Outcome]] = {}
    for visit, outcome in (*results.visits, *((i.baseline, o) for i, o in results.changes)):
        pictured.setdefault(visit.subject, []).append(outcome)
    parts.append("<h2>Subjects</h2>")
    for row in sorted(rows["subjects"], key=lambda row: row["status"] == "ok"):
        parts.append(_subject(row, visits[row["subject"]], pictured[row["subject"]], colours))
    return "\n".join([*parts, "</body></html>\n"])


def _table(headings: Iterable[str], lines: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in headings)
    body = ("".join(f"<td>{escape(text)}</td>" for text in line) for line in lines)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{line}</tr>' for line in body)}</table>"


def _anchor(outcome: Outcome) -> str:
    """That of the job's subject, whose folder name is plain and unique."""
    return outcome.job.folder.split("/")[1]


def _problems(outcomes: Sequence[Outcome], warnings: Sequence[Notice]) -> str:
    def item(outcome: Outcome, text: str) -> str:
        return (
            f'<li><a href="#{_anchor(outcome)}">{escape(outcome.job.name)}</a>: {escape(text)}</li>'
        )

    parts = []
    if failed := [item(outcome, outcome.reason) for outcome in outcomes if outcome.report is None]:
        parts.append(f'<h2>Failures</h2><ul class="failed">{"".join(failed)}</ul>')
    by_code: dict[str, list[str]] = {}
    for outcome in outcomes:
        for notice in outcome.warnings:
            by_code.setdefault(notice["code"], []).append(item(outcome, notice["message"]))
    if warnings or by_code:
        general = "".join(f"<li>{escape(str(notice))}</li>" for notice in warnings)
        parts.append(f'<h2>Warnings</h2><ul class="warning">{general}</ul>')
    for code, items in sorted(by_code.items()):
        parts.append(
            f"<details{' open' if len(items) <= 5 else ''}><summary>{escape(code)} ({len(items)})"
            f'</summary><ul class="warning">{"".join(items)}</ul></details>'
        )
    return "".join(parts) or '<p class="ok">No failures and no warnings.</p>'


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
    # A measure a line, in tables of as many groups and differences as fit the page.
    taken = [name for name in MEASURES if any(row.get(f"{name}_n") for row in rows)]
    tables = [
        _table(
            ["Measure", *(row["group"] for row in part)],
            ([MEASURES[name], *(group_cell(row, name) for row in part)] for name in taken),
        )
        for part in (rows[at : at + GROUPS_ABREAST] for at in range(0, len(rows), GROUPS_ABREAST))
    ]
    for title, name, least in TRAJECTORIES:
        figures.append(plots.trajectory_plot(title, name, visits, colours, least))
    return (
        f"<h2>Groups</h2>{''.join(tables)}"
        '<p class="note">Mean ± SD (95 % confidence interval) over subjects; differences by '
        "Welch’s test, with Holm’s correction. Hollow dots carry a warning; bars show the mean "
        f"and its interval. The dashed line is no verdict: {AGEING_CONTEXT}."
        f'</p><div class="figures">{"".join(figures)}</div>'
    )


def _subject(
    row: Row, visits: Sequence[Row], outcomes: Sequence[Outcome], colours: Mapping[str, str]
) -> str:
    facts = [row["group"]] if row["group"] else []
    for name in PLOTTED:
        facts += [] if row.get(name) is None else [f"{MEASURES[name]}: {row[name]:.4g}"]
    if margin := visits[-1].get("cumulative_margin_points"):
        facts.append(f"In all: {change_in_words(visits[-1]['cumulative_pbvc_percent'], margin)}")
    if (loss := row.get("slope_brain_loss_percent")) is not None:
        facts.append(f"Slope: {with_margin(-loss, row['slope_ci95_high'] - loss, '% a year')}")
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
        for notice in outcome.warnings:
            shown += f'<p class="warning">{escape(notice["message"])}</p>'
        figures.append(f"<figure><figcaption>{name}</figcaption>{shown}</figure>")
    return (
        f'<section id="{folder_name(row["subject"])}"><h3>{escape(row["subject"])}</h3>'
        f'<p class="note">{escape(" · ".join(facts))}</p>'
        f'<div class="figures">{trajectories}</div>'
        f'<div class="figures">{"".join(figures)}</div></section>'
    )
