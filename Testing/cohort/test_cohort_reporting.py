import csv
import math
import random
from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np
import pytest
from cohort_stand_ins import write_study

from MSAtrophyLib.cohort.layout import folder_name
from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.statistics.agreement import agreement_rows
from MSAtrophyLib.cohort.statistics.groups import described, difference, group_rows, holm

# Student's sleep data, whose tests are printed in many textbooks.
SLEEP_1 = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SLEEP_2 = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
NAMES = ["../x", "=1+1", "<b>", "007", "CON", "a/b", 'say "hi", then', "Zoë", "x" * 300, "NA"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_groups_figures_are_the_textbooks():
    expected = {"n": 10, "mean": 0.75, "sd": 1.78901, "ci95_low": -0.52978, "ci95_high": 2.02978}
    assert described(SLEEP_1) == pytest.approx(expected, abs=1e-5)
    assert described([3.0]) == {"n": 1, "mean": 3}


def test_a_difference_is_welchs():
    expected = {"n": 20, "mean": -1.58, "t": -1.8608, "df": 17.776, "p": 0.07939}
    expected |= {"ci95_low": -3.36548, "ci95_high": 0.20548}
    assert difference(SLEEP_1, SLEEP_2) == pytest.approx(expected, rel=1e-4)
    assert difference([1, 1], [2, 2]) == {"n": 4, "mean": -1}


def test_holms_correction_steps_down_and_never_reorders():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_each_pair_of_groups_is_compared_in_the_direction_that_its_name_gives():
    samples = {"A": SLEEP_1, "B": SLEEP_2, "C": [9, 10], "": [0, 1]}
    subjects = [{"group": g, "bpf": x, "status": "ok"} for g, xs in samples.items() for x in xs]
    rows = {row["group"]: row for row in group_rows(subjects)}
    assert list(rows)[4:] == ["(all)", "B minus A", "C minus A", "C minus B"]
    assert rows["(all)"]["bpf_n"] == 24
    assert rows["B minus A"]["bpf_mean"] == pytest.approx(1.58)
    assert rows["C minus A"]["bpf_p_holm"] > rows["C minus A"]["bpf_p"]


def test_the_paired_test_is_students_and_counts_a_subject_once():
    errors = ("total_error_percent", "false_positive_percent", "false_negative_percent", "dice")
    visits = [
        {"subject": index, "gm_labelled_ml": ours, "gm_reference_ml": theirs}
        | {f"gm_{name}": 1.0 for name in errors}
        for index, (ours, theirs) in enumerate(zip(SLEEP_1, SLEEP_2, strict=True))
    ]
    (row,) = agreement_rows(visits + visits[:3])
    assert row["subjects"] == 10
    assert (row["paired_t"], row["paired_p"]) == pytest.approx((-4.0621, 0.002833), rel=1e-4)


@pytest.mark.usefixtures("stand_ins")
def test_rates_are_per_subject_in_full_precision_with_other_columns_carried(tmp_path):
    dates = ("2016-01-01", "2020-01-01", "2028-01-01")  # 0, 4 and 12 years
    visits = [("a", date, "MS", ml) for date, ml in zip(dates, (1200, 1150, 1100), strict=True)]
    visits += [("b", dates[0], "MS", 1000), ("b", "2016-02-01", "MS", 1000)]
    study = write_study(tmp_path, visits)
    lines = study.read_text().splitlines()
    extra = ["EDSS,BPF,t2", *(f"0{n}.50,x," for n in range(4)), ",x,t2.nii"]
    (tmp_path / "t2.nii").touch()
    study.write_text("\n".join(map(",".join, zip(lines, extra, strict=True))))
    cohort = run_cohort(study, tmp_path / "out")

    first = read_csv(tmp_path / "out" / "visits.csv")[1]
    assert (float(first["bpf"]), first["EDSS"], first["given_BPF"]) == (1150 / 1500, "01.50", "x")
    assert first["lesion_ml"] == ""
    loss = (200 * 50 / 2350 + 200 * 50 / 2250) / 12
    assert cohort.tables["subjects"]["annual_brain_loss_percent"] == pytest.approx([loss, 0])
    assert cohort.tables["subjects"]["annual_bpf_loss_percent"][0] == pytest.approx(100 / 144)
    (group,) = read_csv(tmp_path / "out" / "groups.csv")
    assert float(group["annual_brain_loss_percent_mean"]) == pytest.approx(loss / 2)
    assert float(group["annual_brain_loss_percent_sd"]) == pytest.approx(loss / math.sqrt(2))
    assert cohort.tables["changes"]["warnings"] == ["", "", "inputs_differ"]
    assert [n.code for n in cohort.warnings] == ["doubtful_subjects_included", "short_followup"]
    subjects = cohort.tables["subjects"]
    assert subjects["annual_thalamus_loss_percent"] == pytest.approx([2 * loss, 0])
    assert subjects["annual_brain_loss_margin_points"][0] == pytest.approx(0.5 / 12)
    slope = np.polyfit([0, 4, 12], [0, 200 * 50 / 2350, 12 * loss], 1)[0]
    assert subjects["slope_brain_loss_percent"] == pytest.approx([slope, None])
    assert subjects["slope_ci95_low"][0] < slope < subjects["slope_ci95_high"][0]
    assert cohort.tables["visits"]["warnings"] == ["", "visit_off_trend", "", "", ""]


@pytest.mark.usefixtures("stand_ins")
def test_names_stay_text_in_folders_tables_and_the_page(tmp_path):
    visits = [(name, "2020-01-01", "<i>@g", 1000 + n) for n, name in enumerate(NAMES)]
    visits += [("<b>", "2021-01-01", "<i>@g", 990, {"warn": ["em"]})]
    visits += [("z", "2020-01-01", "=g", 1, {"measure": "refuse"})]
    output = tmp_path / "out"
    cohort = run_cohort(write_study(tmp_path / "study", visits), output)

    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study"]
    assert len(list(output.glob("visits/*/2020-01-01/qc.png"))) == len(NAMES)
    assert set(cohort.tables["subjects"]["subject"]) == {*NAMES, "z"}
    written = {row["subject"] for row in read_csv(output / "visits.csv")}
    assert written == {*NAMES, "'=1+1", "z"} - {"=1+1"}
    page = Page(cohort.page)
    assert {*NAMES, "<i>@g"} <= set(page.texts)
    assert not {tag for tag, _ in page.tags} & {"b", "i", "em", "blank", "script", "link"}
    pictures = {output / unquote(found["src"]) for tag, found in page.tags if tag == "img"}
    assert pictures == set(output.glob("*/*/*/qc.png"))
    anchors = {f"#{found['id']}" for _, found in page.tags if "id" in found}
    links = [found["href"] for tag, found in page.tags if tag == "a"]
    assert all(link in anchors or (output / unquote(link)).is_file() for link in links)
    order = [page.texts.index(text) for text in ("Failures", "Warnings", "Groups", "Subjects")]
    assert order == sorted(order)


def test_folder_names_are_plain_and_distinct():
    rng = random.Random(0)
    texts = {"".join(rng.choices("a1._-~/\\ é:", k=rng.randint(1, 4))) for _ in range(3000)}
    names = {folder_name(text) for text in texts}
    assert len(names) == len(texts)
    assert all(name[0].isalnum() and set(name) <= set("0123456789abcdefx_-~") for name in names)
