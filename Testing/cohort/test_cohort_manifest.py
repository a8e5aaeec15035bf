import datetime
import io
import json

import openpyxl
import pytest

from MSAtrophyLib.cohort.pipeline import check_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from QEntropyBatch.main import main
from QEntropyCommon.errors import InputError

TABLE = (
    "subject,date,t1,group,EDSS\n"
    "007,2020-03-25,scans/a.nii,MS,2.50\n"
    "007,2021-04-13,scans/b.nii,MS,3\n"
    "João,2020-12-31,scans/é.nii,control,\n"
)
EXPECTED = [
    ("007", "2020-03-25", "a.nii", "MS", {"EDSS": "2.50"}),
    ("007", "2021-04-13", "b.nii", "MS", {"EDSS": "3"}),
    ("João", "2020-12-31", "é.nii", "control", {"EDSS": ""}),
]


@pytest.fixture
def check(tmp_path):
    (tmp_path / "scans").mkdir()
    for name in "abcdeé":
        (tmp_path / "scans" / f"{name}.nii").write_text(name)

    def checked(content, **settings):
        table = tmp_path / "study.csv"
        table.write_bytes(content if isinstance(content, bytes) else content.encode())
        return check_cohort(table, tmp_path / "out", CohortSettings(**settings))

    return checked


def codes(study):
    return [notice.code for notice in study.warnings]


def dated(*dates):
    rows = (f'p,"{date}",scans/{name}.nii\n' for date, name in zip(dates, "abcde", strict=False))
    return "subject,date,t1\n" + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        *(TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        TABLE.encode("cp1252"),
        TABLE.encode().replace("ã".encode(), "ã".encode("cp1252")),
        TABLE.replace(",", ";").replace("\n", "\r\n"),
        TABLE.replace(",", "\t").replace("\n", "\r"),
        "sep=;\n" + TABLE.replace(",", ";"),
        "My study, final\n\n,,,,\n" + TABLE.replace("\n", ",,\n\n"),
        TABLE.replace("subject,date,t1,group", "Subject ID, DATE ,T1w,Group"),
        TABLE.replace("MS,3", "MS\0,3"),
        TABLE.replace("/", "\\"),
        TABLE.replace("007", '="007"'),
        TABLE.replace(",MS", ",\xa0MS "),
        TABLE.replace("MS,3", ",3"),
        "\n".join(TABLE.splitlines()[i] for i in (0, 3, 2, 1)),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(check, content):
    visits = check(content).visits
    assert [(v.subject, v.when, v.files["t1"].name, v.group, v.extras) for v in visits] == EXPECTED


def test_a_code_page_is_assumed_aloud_or_can_be_named(check):
    content = "subject,t1\nŁukasz,scans/a.nii\n".encode("cp1250")
    assert codes(check(content)) == ["encoding_assumed"]
    study = check(content, encoding="cp1250")
    assert (study.visits[0].subject, study.warnings) == ("Łukasz", ())
    with pytest.raises(InputError, match="--encoding"):
        check(content, encoding="klingon")


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25", "2024/3/25", "2024.03.25", "20240325", "25/03/2024", "3/25/2024"),
        *("25.03.2024", "3/25/24", "25-Mar-24", "25 March 2024", "March 25th, 2024", "25MAR2024"),
        *("Monday, March 25, 2024", "25 de março de 2024", "25. März 2024", "45376"),
        *("2024-03-25T23:59:00-03:00", "2024-03-25 00:00:00", "3/25/2024 2:30 PM"),
    ],
)
def test_the_usual_spellings_of_a_date_are_read(check, text):
    assert check(dated(text)).visits[0].date == datetime.date(2024, 3, 25)


@pytest.mark.parametrize("text", ["2023-02-29", "March 2024", "2024", "baseline", "1 jui 2024"])
def test_what_is_not_one_date_is_refused(check, text):
    with pytest.raises(InputError, match=r"row 2: .* is not a date"):
        check(dated(text))


def test_a_date_with_two_meanings_needs_the_option(check):
    table = dated("01/02/2024", "03/03/2025", "05/06/2026")
    with pytest.raises(InputError, match=r"row 2, row 4: .*--date-order \(dmy for 2024-02-01, mdy"):
        check(table)
    assert check(table, date_order="dmy").visits[0].when == "2024-02-01"
    assert check(table, date_order="mdy").visits[0].when == "2024-01-02"
    with pytest.raises(InputError, match="--date-order"):
        check(dated("25/03/20"))
    with pytest.raises(InputError, match="not a date in the order mdy"):
        check(dated("25/03/2024"), date_order="mdy")


def test_other_rows_settle_the_order_only_when_they_agree(check):
    study = check(dated("01/02/2024", "25/03/2025"))
    assert (study.visits[0].when, codes(study)) == ("2024-02-01", ["date_order_inferred"])
    with pytest.raises(InputError, match=r"row 2: .*--date-order"):
        check(dated("01/02/2024", "25/03/2025", "03/25/2026"))


def test_every_problem_is_listed_at_once_under_the_spreadsheets_row_number(check):
    table = (
        "Title\n\nsubject,date,t1,flair,group\n"
        "a,2020-01-01,scans/a.nii,NA,MS\n"
        "a,2020-01-01,scans/b.nii,,MS\n"
        "\n"
        "a,soon,scans/c.nii,gone.nii,ms\n"
        ",2020-01-01,,,\n"
        "a,,scans/a.nii,,\n"
        "A,2020-01-01,scans/d.nii,,\n"
        "b,2020-01-01,scans/e.nii,,MS,2\n"
    )
    with pytest.raises(InputError) as caught:
        check(table)
    head, *lines = str(caught.value).splitlines()
    expected = [
        (7, "not a date"),
        (7, "gone.nii does not exist"),
        (7, "group 'ms'"),
        (8, "subject is empty"),
        (8, "t1 is empty"),
        (9, "date is missing"),
        (9, "also the t1 of row 4"),
        (10, "subject 'A'"),
        (11, "more cells"),
    ]
    assert "9 problems" in head
    for line, (row, words) in zip(lines, expected, strict=True):
        assert f"row {row}: " in line
        assert words in line


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header row"),
        ("subject,date\na,2020-01-01\n", "no header row"),
        ("subject,date,t1\n", "no rows"),
        ("subject,t1,T1\na,scans/a.nii,scans/b.nii\n", "two columns"),
        ('subject,t1,note\na,scans/a.nii,"open\nb,scans/b.nii,x\n', "unclosed quote"),
        (b"PK\x03\x04", "not a whole Excel workbook"),
        (b"\xd0\xcf\x11\xe0", r"an \.xls workbook"),
    ],
)
def test_what_is_no_table_of_visits_is_refused(check, content, cause):
    with pytest.raises(InputError, match=cause):
        check(content)


def test_lost_zeros_and_a_changed_group_are_pointed_out(check):
    study = check(TABLE.replace("João", "7").replace("MS,3", "SPMS,3"))
    assert codes(study) == ["similar_names", "group_changes"]
    assert {visit.group for visit in study.visits if visit.subject == "007"} == {"MS"}


def test_a_dry_run_writes_nothing_and_a_table_is_never_overwritten(check, tmp_path, capsys):
    check(TABLE)
    table = tmp_path / "study.csv"
    assert main(["cohort", str(table), "-o", str(tmp_path / "out"), "--dry-run"]) == 0
    assert "2020-03-25 to 2021-04-13" in capsys.readouterr().out
    assert not (tmp_path / "out").exists()
    table = table.rename(tmp_path / "visits.csv")
    assert main(["cohort", str(table), "-o", str(tmp_path)]) == 2
    assert table.read_text(encoding="utf-8") == TABLE


def test_a_bids_folder_gives_visits_with_dates_from_wherever_it_keeps_them(tmp_path):
    files = {
        "participants.tsv": "participant_id\tgroup\tage\nsub-01\tMS\t40\nsub-09\tn/a\t1\n",
        "sub-01/sub-01_sessions.tsv": "session_id\tacq_time\tage\nses-pre\t2020-01-02T10:00\t41\n",
        "sub-01/ses-pre/anat/sub-01_ses-pre_T1w.nii.gz": "",
        "sub-01/ses-pre/anat/sub-01_ses-pre_FLAIR.nii": "",
        "sub-01/ses-post/anat/sub-01_ses-post_run-10_T1w.nii": "",
        "sub-01/ses-post/anat/sub-01_ses-post_run-2_T1w.nii": "",
        "sub-01/ses-post/sub-01_ses-post_scans.tsv": "filename\tacq_time\n"
        "anat/sub-01_ses-post_run-2_T1w.nii\t2021-05-06T08:00:00\n",
        "sub-02/anat/sub-02_T1w.nii": "",
        "sub-02/anat/sub-02_T1w.json": json.dumps({"AcquisitionDateTime": "2019-07-08T09:00:00"}),
        "sub-03/ses-20180203/anat/sub-03_ses-20180203_T1w.nii": "",
        "sub-03/ses-x/anat/sub-03_ses-x_T1w.nii": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    study = check_cohort(tmp_path, tmp_path / "derivatives" / "qentropy")
    assert [(v.subject, v.when, v.group, v.extras, list(v.files)) for v in study.visits] == [
        ("sub-01", "2020-01-02", "MS", {"age": "41"}, ["t1", "flair"]),
        ("sub-01", "2021-05-06", "MS", {"age": "40"}, ["t1"]),
        ("sub-02", "2019-07-08", "", {}, ["t1"]),
        ("sub-03", "2018-02-03", "", {}, ["t1"]),
        ("sub-03", "ses-x", "", {}, ["t1"]),
    ]
    assert codes(study) == ["no_t1", "several_scans", "visits_undated", "order_unknown"]
    (tmp_path / "participants.tsv").write_text(files["participants.tsv"] + "01\tcontrol\t40\n")
    with pytest.raises(InputError, match=r"participants.tsv, row 4: '01' is in row 2 too"):
        check_cohort(tmp_path, tmp_path / "out")


@pytest.mark.parametrize(
    "first_day", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)]
)
def test_a_workbook_reads_as_excel_shows_it(check, first_day):
    book = openpyxl.Workbook()
    book.epoch = first_day
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Visits")
    sheet["B2"] = "A title"
    sheet.append([None, "Subject ID", "Scan date", "T1", None, "group", "EDSS", "exclude"])
    sheet.append([None, 7, datetime.date(2020, 3, 25), "scans/a.nii", None, "None", 2.5, False])
    sheet.append(
        [None, "João", datetime.datetime(2020, 2, 1, 9), "scans/é.nii", None, "MS", 3, True]
    )
    sheet["B4"].number_format, sheet["C4"].number_format = "000", "dd/mm/yy"
    book.save(content := io.BytesIO())
    assert [
        (v.place, v.subject, v.when, v.group, v.extras, v.exclude)
        for v in check(content.getvalue()).visits
    ] == [
        ("row 4", "007", "2020-03-25", "None", {"EDSS": "2.5"}, ""),
        ("row 5", "João", "2020-02-01", "MS", {"EDSS": "3"}, "TRUE"),
    ]


def test_two_visits_on_one_day_go_by_their_times_or_else_their_rows(check):
    study = check(dated("2024-03-25 2:30 PM", "2024-03-25 9:00 AM", "2024-03-24", "2024-03-24"))
    assert [(v.files["t1"].stem, v.when) for v in study.visits] == [
        ("c", "2024-03-24"),
        ("d", "2024-03-24_2"),
        ("b", "2024-03-25"),
        ("a", "2024-03-25_2"),
    ]
    assert codes(study) == ["same_day"]


def test_covariates_are_numbers_or_categories_however_they_are_written(check):
    table = (
        "subject;t1;group;Age;Sex\na;scans/a.nii;MS;41,5;Female\nb;scans/b.nii;MS;n/a;M\n"
        "c;scans/c.nii;HC;89+;f\nd;scans/d.nii;HC;30.25;\n"
    )
    study = check(table, covariates="age, sex", control_group="hc")
    assert study.covariates == {
        "age": {"a": 41.5, "c": 89, "d": 30.25},
        "sex": {"a": "f", "b": "m", "c": "f"},
    }
    assert (study.control_group, codes(study)) == ("HC", ["covariate_missing"] * 2)
    for content, settings, cause in (
        (table, {"covariates": "weight"}, "no column 'weight'; choose from Age, Sex"),
        (table, {"control_group": "controls"}, "no group 'controls'"),
        (table.replace("n/a", "forty"), {"covariates": "age"}, "row 3: the age 'forty' is not a"),
        (table.replace("n/a", "1,204").replace("89+", "890"), {"covariates": "age"}, "thousands"),
    ):
        with pytest.raises(InputError, match=cause):
            check(content, **settings)
