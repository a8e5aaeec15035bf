import json

from QEntropyCommon.command import print_lines
from QEntropyCommon.notices import Notice
from QEntropyCommon.system.outputs import write_report

CODES = ("thick_slices", "low_contrast", "from_the_future", "different_person")
NOTICES = [Notice(code, "Text.") for code in CODES]


def test_a_report_has_the_worst_first_and_each_ones_severity(tmp_path):
    write_report(tmp_path, "x", inputs={}, settings=None, warnings=NOTICES, seconds=0, results={})
    entries = json.loads((tmp_path / "report.json").read_text())["warnings"]
    assert [(entry["code"], entry["severity"]) for entry in entries] == [
        ("different_person", "likely_wrong"),
        ("low_contrast", "check"),
        ("from_the_future", "check"),
        ("thick_slices", "note"),
    ]


def test_so_has_a_summary(capsys):
    print_lines({}, NOTICES)
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first == "Warning: Probably wrong: Text. [different_person]"
    assert last == "Warning: Note: Text. [thick_slices]"
