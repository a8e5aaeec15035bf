import json

import numpy as np
import pandas
import pytest
from cohort_stand_ins import write_study
from statsmodels.formula.api import ols
from statsmodels.stats.multitest import multipletests
from test_cohort_reporting import Page

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.statistics.groups import add_z_scores, group_rows
from MSAtrophyLib.cohort.statistics.outliers import add_review
from QEntropyCommon import __version__


def study_of(seed, count=60):
    rng = np.random.default_rng(seed)
    frame = pandas.DataFrame(
        {"group": rng.choice(["HC", "RR", "SP"], count), "site": rng.choice(list("abc"), count)}
    )
    frame["age"] = rng.normal(40, 10, count) + 12 * (frame.group == "SP")
    frame["bpf"] = (
        0.9 - 0.002 * frame.age - 0.02 * (frame.group != "HC") + rng.normal(0, 0.01, count)
    )
    frame.loc[rng.choice(count, 5), "age"] = np.nan
    subjects = [{"subject": n, "status": "ok", **row} for n, row in frame.to_dict("index").items()]
    return frame, subjects, {name: frame[name].dropna().to_dict() for name in ("age", "site")}


@pytest.mark.parametrize("seed", range(3))
def test_adjusted_differences_are_those_of_statsmodels(seed):
    frame, subjects, covariates = study_of(seed)
    rows = {row["group"]: row for row in group_rows(subjects, covariates)}
    model = ols("bpf ~ 0 + group + age + site", frame).fit()
    pairs = (("HC", "RR"), ("HC", "SP"), ("RR", "SP"))
    tests = [model.t_test(f"group[{second}] - group[{first}]") for first, second in pairs]
    corrected = multipletests([float(test.pvalue) for test in tests], method="holm")[1]
    for (first, second), test, holm in zip(pairs, tests, corrected, strict=True):
        names = ("n", "mean", "ci95_low", "ci95_high", "t", "df", "p", "p_holm")
        expected = (model.nobs, test.effect[0], *test.conf_int()[0], test.tvalue.item())
        assert [
            rows[f"{second} minus {first}"][f"bpf_adjusted_{name}"] for name in names
        ] == pytest.approx([*expected, model.df_resid, float(test.pvalue), holm], rel=1e-6)


def test_z_scores_are_residuals_from_the_controls_model():
    frame, subjects, covariates = study_of(0)
    add_z_scores(subjects, covariates, "HC")
    model = ols("bpf ~ age + site", frame[frame.group == "HC"]).fit()
    expected = (frame.bpf - model.predict(frame)) / np.sqrt(model.scale)
    assert np.array([row["bpf_z"] for row in subjects], float) == pytest.approx(
        expected, nan_ok=True
    )
    add_z_scores(subjects, {}, "HC")
    controls = frame.bpf[frame.group == "HC"]
    assert subjects[0]["bpf_z"] == pytest.approx((frame.bpf[0] - controls.mean()) / controls.std())


def test_what_the_covariates_cannot_tell_apart_is_left_blank():
    frame, subjects, _ = study_of(0)
    scanner = {n: "new" if group == "SP" else "old" for n, group in frame.group.items()}
    rows = {row["group"]: row for row in group_rows(subjects, {"scanner": scanner})}
    assert "bpf_adjusted_p" in rows["RR minus HC"]
    assert "bpf_adjusted_mean" not in rows["SP minus HC"]
    add_z_scores(subjects, {"scanner": scanner}, "HC")
    assert {row["group"] for row in subjects if row["bpf_z"] is None} == {"SP"}


def test_the_poor_and_the_odd_scans_of_500_come_first():
    rng = np.random.default_rng(0)
    visits = [
        {"name": str(n), "folder": str(n), "group": "MS" if n % 2 else "HC", "status": "ok"}
        | {"warnings": "thick_slices", "bpf": rng.normal(0.8 - 0.1 * (n % 2), 0.01)}
        | {"contrast_to_noise": rng.normal(10, 1)}
        for n in range(500)
    ]
    visits[3]["contrast_to_noise"], visits[5]["contrast_to_noise"] = 3, 20
    visits[7]["bpf"], visits[9]["warnings"] = 0.8, "thick_slices motion"
    add_review(visits, [])
    assert [visits[n]["outlier"] for n in (3, 5, 7)] == ["low contrast to noise", "", "high BPF"]
    assert max(visits[n]["review_rank"] for n in (3, 7, 9)) <= 20
    assert sum(bool(row["outlier"]) for row in visits) <= 5


@pytest.mark.usefixtures("stand_ins")
def test_an_excluded_visit_stays_in_the_tables_and_out_of_the_statistics(tmp_path):
    years = ("2016-01-01", "2020-01-01", "2024-01-01", "2028-01-01")
    warned = {"warn": ["thick_slices"]}
    visits = [
        ("a", year, "MS", ml, warned)
        for year, ml in zip(years, (600, 1200, 700, 1100), strict=True)
    ]
    visits += [("b", years[0], "MS", 900), ("c", years[0], "MS", 1, {"measure": "refuse"})]
    study = write_study(tmp_path, visits)
    reasons = ["Exclude", "<motion>", "no", "<motion>", "", "withdrew", "yes"]
    study.write_text("\n".join(map(",".join, zip(study.read_text().split(), reasons, strict=True))))
    cohort = run_cohort(study, tmp_path / "out", CohortSettings(lesion_threshold_sd=3.0))

    assert cohort.failures == ()
    assert cohort.tables["visits"]["exclude"] == ["<motion>", "", "<motion>", "", "withdrew", "yes"]
    assert cohort.tables["visits"]["brain_ml"] == [600, 1200, 700, 1100, 900, None]
    assert cohort.tables["subjects"]["status"] == ["warning", "excluded", "excluded"]
    assert cohort.tables["groups"]["bpf_mean"] == [0.8]
    assert cohort.tables["groups"]["annual_brain_loss_percent_mean"] == pytest.approx(
        [200 / 23 / 8]
    )
    methods = json.loads((tmp_path / "out" / "report.json").read_text())["methods"]
    for words in (
        __version__,
        "lesion_threshold_sd 3.0",
        "6 visits of 3 subjects, we excluded 4",
    ):
        assert words in methods
    assert "<motion>: 2" in methods
    texts = [text for text in Page(cohort.page).texts if text.strip()]
    assert texts[-1] == methods
    assert sum("Mind the <thick_slices>" in text for text in texts) == 1
