"""The top of the report: what failed, what was warned of, and which scans to look at."""

from collections.abc import Sequence
from html import escape
from urllib.parse import quote

from MSAtrophyLib.cohort.layout import folder_name
from MSAtrophyLib.cohort.page.tables import html_table
from MSAtrophyLib.cohort.reporting.rows import Row, own_warnings
from MSAtrophyLib.cohort.running.jobs import Outcome
from QEntropyCommon.notices import Notice, worst_first

SCANS_TO_REVIEW = 20
# More scans than this under one warning are folded away.
NAMED_IN_LINE = 6


def _link(outcome: Outcome, title: str = "") -> str:
    """To the job's subject, whose folder name is plain and unique."""
    anchor = outcome.job.folder.split("/")[1]
    return f'<a href="#{anchor}" title="{escape(title)}">{escape(outcome.job.name)}</a>'


def problems(outcomes: Sequence[Outcome], warnings: Sequence[Notice]) -> str:
    parts = []
    if failed := [f"<li>{_link(o)}: {escape(o.reason)}</li>" for o in outcomes if not o.report]:
        parts.append(f'<h2>Failures</h2><ul class="failed">{"".join(failed)}</ul>')
    by_code: dict[str, dict[str, tuple[Outcome, str]]] = {}
    for outcome in outcomes:
        for notice in own_warnings(outcome):
            scans = by_code.setdefault(notice["code"], {})
            scans.setdefault(outcome.job.folder, (outcome, notice["message"]))
    items = {notice: escape(notice.headed) for notice in warnings}
    for code, scans in sorted(by_code.items()):
        items[Notice(code, "")] = _warning(code, list(scans.values()))
    if items:
        listed = "".join(f'<li class="{n.severity}">{items[n]}</li>' for n in worst_first(items))
        parts.append(f'<h2>Warnings</h2><ul class="warning">{listed}</ul>')
    return "".join(parts) or '<p class="ok">No failures and no warnings.</p>'


def _warning(code: str, scans: Sequence[tuple[Outcome, str]]) -> str:
    """Its sentence once. Where the figures in it differ, each link has its own."""
    links = "; ".join(_link(outcome, message) for outcome, message in scans)
    if len(scans) > NAMED_IN_LINE:
        links = f"<details><summary>{len(scans)} results</summary>{links}</details>"
    lead = "For example: " if len({message for _, message in scans}) > 1 else ""
    return f"{escape(Notice(code, lead + scans[0][1]).headed)} {links}"


def review(visits: Sequence[Row]) -> str:
    ranked = [row for row in visits if "review_rank" in row and not row["exclude"]]
    ranked.sort(key=lambda row: row["review_rank"])
    lines = [
        f'<li><a href="#{folder_name(row["subject"])}">{escape(row["name"])}</a> '
        f'(<a href="{quote(row["folder"])}/qc.png">picture</a>)'
        + (" <strong>Outlier</strong>" if row["outlier"] else "")
        + (f": {escape(', '.join(row['concerns']))}" if row["concerns"] else "")
        + "</li>"
        for row in ranked[:SCANS_TO_REVIEW]
    ]
    marked = sum(bool(row["outlier"]) for row in ranked)
    text = (
        '<h2>Scans to look at first</h2><p class="note">Ranked by poor quality, unusual figures '
        f"and rare warnings. Outliers: {marked} of {len(ranked)}; visits.csv ranks them all.</p>"
        f'<ol class="review">{"".join(lines)}</ol>'
        if len(ranked) > 1
        else ""
    )
    if excluded := [(row["name"], row["exclude"]) for row in visits if row["exclude"]]:
        text += f"<h2>Excluded</h2>{html_table(('Visit', 'Reason'), excluded)}"
    return text
