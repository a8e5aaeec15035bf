import json

import numpy as np
import pandas
import pytest
from cohort_stand_ins import write_study
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.multitest import multipletests
from test_cohort_reporting import Page

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.statistics.doubts import model_doubts
from MSAtrophyLib.cohort.statistics.groups import add_z_scores, group_rows
from MSAtrophyLib.cohort.statistics.model import adjusted_differences, z_scores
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
    model = ols("bpf ~ 0 + group + age + site", frame).fit(cov_type="HC2")
    pairs = (("HC", "RR"), ("HC", "SP"), ("RR", "SP"))
    tests = [model.t_test(f"group[{second}] - group[{first}]") for first, second in pairs]
    found = [rows[f"{second} minus {first}"] for first, second in pairs]
    corrected = multipletests([row["bpf_adjusted_p"] for row in found], method="holm")[1]
    for row, test, holm in zip(found, tests, corrected, strict=True):
        mean, t = test.effect[0], test.tvalue.item()
        law = stats.t(row["bpf_adjusted_df"], mean, mean / t)
        expected = (model.nobs, mean, *law.interval(0.95), t, 2 * min(law.cdf(0), law.sf(0)), holm)
        names = ("n", "mean", "ci95_low", "ci95_high", "t", "p", "p_holm")
        assert [row[f"bpf_adjusted_{name}"] for name in names] == pytest.approx(expected, rel=1e-6)


def people(groups, values):
    pairs = enumerate(zip(groups, values, strict=True))
    return [{"subject": n, "status": "ok", "group": g, "bpf": value} for n, (g, value) in pairs]


def test_without_covariates_the_model_is_welchs_test():
    values = np.random.default_rng(0).normal(0, [1] * 30 + [3] * 8)
    (found,) = adjusted_differences(people("a" * 30 + "b" * 8, values), "bpf", {}, [("a", "b")])
    welch = stats.ttest_ind(values[30:], values[:30], equal_var=False)
    assert (found["df"], found["p"]) == pytest.approx((welch.df, welch.pvalue))


@pytest.mark.parametrize(
    ("sizes", "sds"), [((60, 15), (1, 2)), ((60, 15), (2, 1)), ((12, 12), (1, 1))]
)
def test_with_no_true_difference_each_test_rejects_one_in_twenty(sizes, sds):
    rng, second = np.random.default_rng(1), np.repeat([0, 1], sizes)
    adjusted, plain = [], []
    for _ in range(3000):
        ages, noise = rng.normal(40 + 5 * second, 10), rng.normal(0, np.repeat(sds, sizes))
        rows = people(np.array(["a", "b"])[second], noise + 0.1 * ages)
        adjusted += adjusted_differences(rows, "bpf", {"age": dict(enumerate(ages))}, [("a", "b")])
        plain.append(noise)
    plain = np.array(plain)
    welch = stats.ttest_ind(plain[:, second == 0], plain[:, second == 1], axis=1, equal_var=False)
    assert 0.04 <= np.mean([test["p"] < 0.05 for test in adjusted]) <= 0.06
    assert 0.04 <= np.mean(welch.pvalue < 0.05) <= 0.06


@pytest.mark.parametrize(("count", "age"), [(20, 45), (12, 25)])
def test_one_healthy_person_in_twenty_lies_beyond_1_96(count, age):
    rng, beyond = np.random.default_rng(2), []
    for _ in range(1500):
        ages = np.concatenate([rng.normal(age, 4, count), rng.normal(45, 10, 10)])
        rows = people(["HC"] * count + ["other"] * 10, rng.normal(0.1 * ages))
        scores = z_scores(rows, "bpf", {"age": dict(enumerate(ages))}, "HC")
        beyond.append(np.abs(list(scores.values())) > 1.96)
    assert np.mean(beyond, axis=0)[:count].mean() == pytest.approx(0.05, abs=0.01)
    assert np.mean(beyond, axis=0)[count:].mean() == pytest.approx(0.05, abs=0.01)


def test_few_controls_are_counted_for_each_measure_and_unlike_ones_are_named():
    rows = people(["HC"] * 25 + ["MS"] * 10, np.random.default_rng(0).normal(0.8, 0.01, 35))
    assert list(model_doubts(rows, [], {}, "HC")) == []
    for row in rows[22:]:
        row["annual_brain_loss_percent"] = 0.2 + row["bpf"]
    ages = {"age": {n: 20.0 + n for n in range(35)}}
    doubts = {notice.code: notice.message for notice in model_doubts(rows, [], ages, "HC")}
    assert "3 for annual_brain_loss_percent" in doubts["few_controls"]
    assert "10 of 10" in doubts["controls_unlike"]


def test_a_value_that_alone_decides_a_test_is_named():
    values = np.random.default_rng(0).normal([0.8] * 12 + [0.77] * 12, 0.01)
    assert list(model_doubts(people("a" * 12 + "b" * 12, values), [], {}, "")) == []
    values[3] = 0.4
    rows = [row | {"subject": f"P{row['subject']}"} for row in people("a" * 12 + "b" * 12, values)]
    (notice,) = model_doubts(rows, [], {}, "")
    assert (notice.code, "P3 (bpf)" in notice.message) == ("decided_by_one", True)


def test_z_scores_are_the_normal_scores_of_the_controls_prediction():
    frame, subjects, covariates = study_of(0)
    add_z_scores(subjects, covariates, "HC")
    model = ols("bpf ~ age + site", frame[frame.group == "HC"]).fit()
    known = frame.dropna()
    predicted = model.get_prediction(known)
    t = (known.bpf - predicted.predicted_mean) / predicted.se_obs
    t[known.group == "HC"] = model.get_influence().resid_studentized_external
    shares = stats.t.cdf(t, model.df_resid - (known.group == "HC"))
    expected = pandas.Series(stats.norm.ppf(shares), known.index).reindex(frame.index)
    assert np.array([row["bpf_z"] for row in subjects], float) == pytest.approx(
        expected, nan_ok=True
    )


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
