"""A person's visits as one table, and in words."""

from MSAtrophyLib.change.over_time.timeline import Timeline
from MSAtrophyLib.change.summary import (
    AGEING_CONTEXT,
    AGEING_LINE_PERCENT_PER_YEAR,
    change_in_words,
    with_margin,
)
from MSAtrophyLib.change.tables import change_columns
from MSAtrophyLib.lesions.following.result import KINDS
from MSAtrophyLib.lesions.following.tables import tracks_table
from MSAtrophyLib.visit.tables import measures_table
from QEntropyCommon.tables import Column, Table


def _trend_columns(timeline: Timeline) -> list[Column]:
    """What the plot draws beside the change, and the slope, which stands in the last row."""
    trend, margins, count = timeline.trend, timeline.cumulative_margins, len(timeline.dates)
    ends = {
        end: [
            None if margin is None or percent is None else percent + sign * margin
            for percent, margin in zip(timeline.cumulative_percents, margins, strict=True)
        ]
        for end, sign in (("low", -1), ("high", 1))
    }
    earlier: list[float | None] = [None] * (count - 1)
    return [
        *(
            Column(f"cumulative_ci95_{end}", values, "%", f"The {end} end of that change's range")
            for end, values in ends.items()
        ),
        Column(
            "slope_percent_per_year",
            [*earlier, trend and trend.percent_per_year],
            "%/year",
            "Slope of the line through three or more visits",
        ),
        Column(
            "slope_margin_per_year",
            [*earlier, trend and trend.margin_per_year],
            "points/year",
            "Half-width of the slope's 95 % interval",
        ),
        Column(
            "fitted_percent", trend.fitted_percent if trend else [None] * count, "%", "That line"
        ),
        Column(
            "ageing_line_percent",
            [AGEING_LINE_PERCENT_PER_YEAR * years + 0.0 for years in timeline.years],
            "%",
            "The published line between ageing and MS, for context",
        ),
    ]


def timeline_table(timeline: Timeline) -> Table:
    """A row a visit: its own measures, then the change since the visit before."""
    tables = [measures_table(found) for found in timeline.measurements]
    own = [
        Column(
            column.name,
            [table[column.name][0] for table in tables],
            column.unit,
            column.description,
        )
        for column in tables[0].columns
    ]
    return Table(
        "Visits",
        [
            Column("date", [date.isoformat() for date in timeline.dates], "", "Date of the visit"),
            Column("years", timeline.years, "years", "Time since the first visit"),
            *own,
            Column(
                "cumulative_pbvc_percent",
                timeline.cumulative_percents,
                "%",
                "Brain volume change since the first visit",
            ),
            *change_columns([None, *timeline.changes]),
            *_trend_columns(timeline),
        ],
    )


def lesions_over_time(timeline: Timeline) -> Table:
    sightings = timeline.sightings
    dates = [timeline.dates[one.visit].isoformat() for one in sightings]
    return tracks_table(sightings, [Column("date", dates, "", "Date of the visit")])


def timeline_lines(timeline: Timeline) -> dict[str, str]:
    """The headline figures, as label and text."""
    percent, margin = timeline.cumulative_percents[-1], timeline.cumulative_margins[-1]
    lines = {
        "Brain volume change from the first visit to the last": change_in_words(percent, margin)
    }
    if compared := [change.lesions for change in timeline.changes if change.lesions]:
        kinds = [change.kind for lesions in compared for change in lesions.by_size]
        lines["Lesions"] = ", ".join(f"{kinds.count(kind)} {kind}" for kind in KINDS)
    if (trend := timeline.trend) is not None:
        slope = with_margin(trend.percent_per_year, trend.margin_per_year, "% a year")
        return lines | {"Slope": f"{slope} ({AGEING_CONTEXT})"}
    if percent is None or not (years := timeline.years[-1]):
        return lines
    yearly = with_margin(percent / years, margin and margin / years)
    return lines | {"Per year": f"{yearly} ({AGEING_CONTEXT})"}
