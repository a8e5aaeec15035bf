"""The tables' rows as short text, for the page and the console."""

from MSAtrophyLib.cohort.reporting.agreement import ERRORS, VOLUMES
from MSAtrophyLib.cohort.reporting.rows import Row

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
    return " ± ".join(f"{value:.{digits}f}" for value in figures if value is not None) or "none"


def group_cell(row: Row, name: str) -> str:
    """A group's, or a difference's, figures for one measure."""
    digits = 3 if name == "bpf" else 2
    text = spread(row, name, digits)
    if (low := row.get(f"{name}_ci95_low")) is not None:
        text += f" ({low:.{digits}f} to {row[f'{name}_ci95_high']:.{digits}f})"
    if (p := row.get(f"{name}_p_holm")) is not None:
        text += f", p = {p:.2g}"
    elif row["kind"] != "difference":
        text += f", N = {row[f'{name}_n']}"
    return text


def agreement_line(row: Row) -> list[str]:
    test = f"p = {row['paired_p']:.2g}" if "paired_p" in row else "none"
    cells = [spread(row, name, 3 if name == "dice" else 1) for name in (*VOLUMES, *ERRORS)]
    return [row["tissue"].upper(), str(row["subjects"]), *cells, test]
