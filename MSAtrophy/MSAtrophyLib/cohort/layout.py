"""Where things lie in a cohort's output folder."""

import hashlib
import re
from pathlib import Path

TABLE_NAMES = ("visits", "changes", "subjects", "groups", "agreement", "lesions")
PAGE_NAME = "report.html"
OWN_FILES = (*(f"{name}.csv" for name in TABLE_NAMES), PAGE_NAME, "report.json", "qc.png")
VISITS, CHANGES, REFERENCES = JOB_FOLDERS = ("visits", "changes", "references")
RECORD_NAME = "job.json"
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
LONGEST_NAME = 40


def folder_name(text: str) -> str:
    """`text` where any system takes it as a plain name; else its plain part and a digest."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:LONGEST_NAME]
    if plain == text and not WINDOWS_DEVICES.fullmatch(text):
        return text
    return f"{plain or 'x'}~{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:10]}"


def would_replace(output: Path, path: Path) -> bool:
    """Whether a run into the resolved folder `output` may write over `path`."""
    path = path.resolve()
    if path.parent == output:
        return path.name.lower() in OWN_FILES
    if not path.is_relative_to(output):
        return False
    parts = path.relative_to(output).parts
    return len(parts) == 4 and parts[0] in JOB_FOLDERS and path.with_name(RECORD_NAME).exists()
