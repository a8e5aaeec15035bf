"""The tables' rows as short text, for the page and the console."""

from MSAtrophyLib.cohort.reporting.rows import Row
from MSAtrophyLib.cohort.statistics.agreement import ERRORS, VOLUMES

SMALLEST_P = 0.001
AGREEMENT_CELLS = (
    "Tissue",
    "Subjects",
    "Ours, mL",
    "Reference, mL",
    "Total error, %",
    "False positive, %",
    "False negative, %",
    "Dice",
    "Paired t-test",
)


def spread(row: Row, name: str, digits: int) -> str:
    """Mean ± SD, as far as the row has them."""
    figures = (row.get(f"{name}_{statistic}") for statistic in ("mean", "sd"))
    return (
        " ± ".join(f"{round(x, digits) + 0.0:.{digits}f}" for x in figures if x is not None)
        or "none"
    )


def group_cell(row: Row, name: str, gap: str = " ") -> str:
    """A group's, or a difference's, figures for one measure."""
    digits = 3 if name.startswith("bpf") else 2
    text = spread(row, name, digits)
    if (low := row.get(f"{name}_ci95_low")) is not None:
        text += f"{gap}({low:.{digits}f} to {row[f'{name}_ci95_high']:.{digits}f})"
    if (p := row.get(f"{name}_p_holm")) is not None:
        text += ", p < 0.001" if p < SMALLEST_P else f", p = {p:.2g}"
    elif row["kind"] != "difference":
        text += f", N = {row[f'{name}_n']}"
    return text


def agreement_line(row: Row) -> list[str]:
    test = f"p = {row['paired_p']:.2g}" if "paired_p" in row else "none"
    cells = [spread(row, name, 3 if name == "dice" else 1) for name in (*VOLUMES, *ERRORS)]
    return [row["tissue"].upper(), str(row["subjects"]), *cells, test]
