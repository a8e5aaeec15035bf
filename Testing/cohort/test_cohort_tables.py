"""Workbooks as their owners see them, our own tables read back, and impossible covariates."""

import io
import random

import openpyxl
import pytest
from test_cohort_manifest import check, codes  # noqa: F401 (a fixture)

from MSAtrophyLib.cohort.pipeline import check_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.formats import shown_number
from MSAtrophyLib.cohort.study.manifest import Remarks
from MSAtrophyLib.cohort.study.sheet import read_rows
from QEntropyCommon.errors import InputError
from QEntropyCommon.tables import Column, Table, write_csv


def workbook(edit):
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ("subject", "t1", "group", "exclude"),
        (1, "scans/a.nii", "MS"),
        (2, "scans/b.nii"),
    ):
        sheet.append(row)
    edit(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_what_we_write_reads_back_as_it_was(tmp_path):
    rng = random.Random(0)
    texts = ["-", '="007"', *("".join(rng.choices("-+=@'\"a1,;é", k=3)) for _ in range(500))]
    write_csv(Table("", [Column("subject", texts), Column("exclude", texts)]), tmp_path / "t.csv")
    rows = read_rows(tmp_path / "t.csv", ["subject"], ["subject", "exclude"], "auto", Remarks())
    assert [row.cells["subject"] for row in rows] == texts
    assert rows[0].exclusion == ""


def test_merged_cells_and_words_in_a_format_are_read_as_seen(check):  # noqa: F811
    def edit(sheet):
        sheet["A3"] = 1
        sheet["A2"].number_format, sheet["A3"].number_format = '"MS"000', '"HC"000'
        sheet.merge_cells("C2:C3")
        sheet.row_dimensions[3].hidden = True

    study = check(workbook(edit))
    assert [(v.subject, v.group) for v in study.visits] == [("HC001", "MS"), ("MS001", "MS")]
    assert codes(study) == ["hidden_rows"]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (1234, "00-000", "01-234"),
        (12345, r"\P00", "P12345"),
        (2, '[=1]"MS";[=2]"HC";General', "HC"),
        (0, '"yes";;"no"', "no"),
        (-2.25, "0.0", "-2.25"),
        (1500.5, "#,##0.00_);(#,##0.00)", "1500.5"),
        (0.25, "0%", "25%"),
        (1e-7, "General", "1e-07"),
    ],
)
def test_a_number_is_shown_by_its_format(value, code, text):
    assert shown_number(value, code, None) == text


def test_a_formula_without_a_value_is_named(check):  # noqa: F811
    with pytest.raises(InputError, match="D3: a formula has no stored value"):
        check(workbook(lambda sheet: sheet.cell(3, 4, '=IF(A3=2,"moved","")')))


def test_empty_cells_far_out_cost_nothing_and_full_ones_are_refused_for_that(check):  # noqa: F811
    def far_out(sheet, value):
        for row in range(4, 3000):
            sheet.cell(row, 16384, value).number_format = "0.0"

    assert len(check(workbook(lambda sheet: far_out(sheet, None))).visits) == 2
    with pytest.raises(InputError, match="more than 2,000,000 cells"):
        check(workbook(lambda sheet: far_out(sheet, 1)))


def dry_run(tmp_path, heading, values, **settings):
    lines = [f"subject,t1,group,{heading}"]
    for number, value in enumerate(values):
        (tmp_path / f"{number}.nii").write_text("scan")
        lines.append(f"P{number},{number}.nii,{'HC' if number % 2 else 'MS'},{value}")
    (tmp_path / "study.csv").write_text("\n".join(lines), encoding="utf-8")
    return check_cohort(tmp_path / "study.csv", tmp_path / "out", CohortSettings(**settings))


def test_a_category_is_one_however_it_is_typed(tmp_path):
    typed = ["S\xe3o Paulo", "S\xe3o\xa0Paulo", "Sa\u0303o  Paulo", "S\xc3O PAULO."]
    sites = dry_run(tmp_path, "site", [*typed, "Bern", "\uff22ern"], covariates="site").covariates
    assert list(sites["site"].values()) == 4 * ["s\xe3o paulo"] + 2 * ["bern"]


@pytest.mark.parametrize(
    ("heading", "odd"),
    [("age", 999), ("age", -1), ("age", 450), ("weight", -99), ("weight", 999), ("weight", -1)],
)
def test_an_impossible_covariate_is_named_and_left_out(tmp_path, heading, odd):
    study = dry_run(tmp_path, heading, [odd, *range(40, 63)], covariates=heading)
    assert codes(study) == ["covariate_impossible"]
    assert f"{odd} (P0)" in study.warnings[0].message
    assert sorted(study.covariates[heading].values()) == list(range(40, 63))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([-1, 1] * 12, []),
        (range(-12, 12), []),
        (range(80, 104), []),
        ([700, *range(60, 83)], ["covariate_extreme"]),
    ],
)
def test_possible_values_are_kept(tmp_path, values, expected):
    study = dry_run(tmp_path, "score", values, covariates="score")
    assert (codes(study), len(study.covariates["score"])) == (expected, 24)


@pytest.mark.parametrize("heading", ["scanner", "Study site", "protocol"])
def test_a_setup_that_goes_with_the_group_warns_unless_it_is_adjusted_for(tmp_path, heading):
    assert codes(dry_run(tmp_path, heading, "AB" * 6)) == ["group_confounded"]
    assert codes(dry_run(tmp_path, heading, "AABB" * 3)) == []
    assert codes(dry_run(tmp_path, heading, "AB" * 6, covariates=heading)) == []
