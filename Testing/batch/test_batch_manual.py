import re
from pathlib import Path

import pytest

from QEntropyCommon.notices import SEVERITY_OF

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *ROOT.glob("*/*Lib/*/*.md")]
SOURCE = "\n".join(
    path.read_text(encoding="utf-8")
    for folder in ("Common", "MSAtrophy", "QEntropySegmentation", "TsallisRegistration")
    for path in (ROOT / folder).rglob("*.py")
)


def test_every_warning_code_is_in_the_manual():
    raised = set(re.findall(r'(?:Notice|\.warn)\(\s*"(\w+)"', SOURCE))
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/outputs.md").read_text(encoding="utf-8")))
    assert "thick_slices" in raised
    assert raised - listed == set()
    assert raised - set(SEVERITY_OF) == set()


def test_the_manual_gives_each_code_its_severity():
    text = (ROOT / "docs/outputs.md").read_text(encoding="utf-8").partition("## Warning codes")[2]
    listed = {}
    for section in text.split("\n### ")[1:]:
        severity = re.search(r"`(\w+)`", section)[1]
        cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
        listed |= dict.fromkeys(re.findall(r"\w+", " ".join(cells)), severity)
    assert listed == SEVERITY_OF


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_its_heading(page):
    broken = []
    for name, anchor in re.findall(
        r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        text = target.read_text(encoding="utf-8") if anchor and target.exists() else ""
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        anchors = {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings}
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{name}#{anchor}")
    assert broken == []
