"""The report's plots, as inline SVG."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from MSAtrophyLib.change.summary import AGEING_LINE_PERCENT_PER_YEAR
from MSAtrophyLib.cohort.reporting.rows import Row, numbers, rows_by
from MSAtrophyLib.cohort.statistics.groups import described
from QEntropyCommon.pictures.plots import round_ticks

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WIDTH, LEFT, RIGHT, TOP, BOTTOM = 360, 52, 12, 8, 34
GOLDEN_RATIO = 0.618034
Span = tuple[float, float]


def span_of(values: Sequence[float], least: float) -> Span:
    """A range around `values`, at least `least` wide so that noise does not look like a trend."""
    low, high = min(values, default=0), max(values, default=0)
    half = 0.55 * max(high - low, least)
    return (low + high) / 2 - half, (low + high) / 2 + half


@dataclass(frozen=True)
class Axes:
    x_span: Span
    y_span: Span
    height: int

    def at(self, x: float, y: float) -> tuple[float, float]:
        (left, right), (low, high) = self.x_span, self.y_span
        across = LEFT + (x - left) / (right - left) * (WIDTH - LEFT - RIGHT)
        down = TOP + (high - y) / (high - low) * (self.height - TOP - BOTTOM)
        return round(across, 1), round(down, 1)

    def line(self, points: Sequence[tuple[float, float]], style: str) -> str:
        path = " ".join("{},{}".format(*self.at(*point)) for point in points)
        return f'<polyline points="{path}" {style}/>'

    def dot(self, x: float, y: float, colour: str, row: Row) -> str:
        """Hollow where the result carries a warning."""
        fill = colour if row["status"] == "ok" else "white"
        return (
            '<circle cx="{}" cy="{}" r="3.5" '.format(*self.at(x, y))
            + f'fill="{fill}" stroke="{colour}"><title>{escape(row["subject"])}: {y:.4g}</title>'
            + "</circle>"
        )

    def figure(
        self, title: str, marks: Sequence[str], x_ticks: Mapping[float, str], x_label: str
    ) -> str:
        frame = []
        for tick in round_ticks(*self.y_span):
            frame.append(self.line([(x, tick) for x in self.x_span], 'class="grid"'))
            frame.append(_text(LEFT - 5, self.at(0, tick)[1] + 4, f"{tick:.5g}", "end"))
        base = self.height - BOTTOM
        frame += [_text(self.at(x, 0)[0], base + 15, text, "middle") for x, text in x_ticks.items()]
        frame.append(_text((LEFT + WIDTH - RIGHT) / 2, base + 30, x_label, "middle"))
        return (
            f"<figure><figcaption>{escape(title)}</figcaption>"
            f'<svg viewBox="0 0 {WIDTH} {self.height}" role="img" aria-label="{escape(title)}">'
            f"{''.join([*frame, *marks])}</svg></figure>"
        )


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def colours_of(groups: Mapping[str, Sequence[Row]]) -> dict[str, str]:
    """Each subject's colour, which is that of their group."""
    pairs = zip(groups.values(), itertools.cycle(COLOURS))
    return {member["subject"]: colour for members, colour in pairs for member in members}


def group_plot(title: str, measure: str, groups: Mapping[str, Sequence[Row]], least: float) -> str:
    """A dot for each subject, beside the group's mean and its 95 % confidence interval."""
    figures = [described(numbers(measure, members)) for members in groups.values()]
    values = [value for members in groups.values() for value in numbers(measure, members)]
    if not values:
        return ""
    ends = [*numbers("ci95_low", figures), *numbers("ci95_high", figures)]
    axes = Axes((-0.5, len(groups) - 0.5), span_of([*values, *ends], least), 260)
    marks, colours = [], colours_of(groups)
    for x, (members, figure) in enumerate(zip(groups.values(), figures, strict=True)):
        for index, row in enumerate(row for row in members if row.get(measure) is not None):
            spread = x - 0.3 + 0.35 * (index * GOLDEN_RATIO % 1)
            marks.append(axes.dot(spread, row[measure], colours[row["subject"]], row))
        if figure["n"]:
            bar = [(x + 0.12, figure["mean"]), (x + 0.28, figure["mean"])]
            marks.append(axes.line(bar, 'class="mean"'))
        if figure["n"] > 1:
            whisker = [(x + 0.2, figure[end]) for end in ("ci95_low", "ci95_high")]
            marks.append(axes.line(whisker, 'class="mean"'))
    letters = max(48 // len(groups), 2)
    names = [name if len(name) <= letters else f"{name[: letters - 1]}…" for name in groups]
    return axes.figure(title, marks, dict(enumerate(names)), "")


def trajectory_plot(
    title: str,
    measure: str,
    subjects: Sequence[Sequence[Row]],
    colours: Mapping[str, str],
    least: float,
) -> str:
    """`measure` over the years, a line for each subject's visits."""
    lines = [[v for v in own if None not in (v.get("years"), v.get(measure))] for own in subjects]
    # A line never joins a T1's figure to a FLAIR's.
    lines = [
        line for own in lines for line in rows_by("volumes_from", own).values() if len(line) > 1
    ]
    if not lines:
        return ""
    points = [visit for line in lines for visit in line]
    x_span = span_of(numbers("years", points), 0.1)
    alone = len(subjects) == 1
    is_change = measure == "cumulative_pbvc_percent"
    whiskers = [
        [(visit["years"], visit[measure] + sign * margin) for sign in (-1, 1)]
        for visit in points
        if alone and is_change and (margin := visit.get("cumulative_margin_points"))
    ]
    last = max(numbers("years", points))
    ageing = [(0, 0), (last, AGEING_LINE_PERCENT_PER_YEAR * last)] if is_change else []
    heights = [*numbers(measure, points), *(y for line in (*whiskers, ageing) for _, y in line)]
    axes = Axes(x_span, span_of(heights, least), 170 if alone else 260)
    opacity = np.clip(8 / len(lines) ** 0.7, 0.1, 1)
    marks = [axes.line(whisker, 'class="margin"') for whisker in whiskers]
    marks += [axes.line(ageing, 'class="ageing"')] if ageing else []
    for line in lines:
        colour = colours[line[0]["subject"]]
        style = f'stroke="{colour}" stroke-opacity="{opacity:.2f}"'
        marks.append(axes.line([(visit["years"], visit[measure]) for visit in line], style))
        marks += [axes.dot(v["years"], v[measure], colour, v) for v in line if alone]
    ticks = {tick: f"{tick:.4g}" for tick in round_ticks(*x_span)}
    return axes.figure(title, marks, ticks, "Years since the first visit")
