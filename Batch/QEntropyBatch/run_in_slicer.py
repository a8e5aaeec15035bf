"""`qentropy` inside Slicer, from a source checkout or an installed extension:

Slicer --no-splash --no-main-window --python-script run_in_slicer.py -- segment T1.nii -o out
"""

import sys
import traceback
from pathlib import Path

PACKAGE_FOLDERS = ("Common", "QEntropySegmentation", "TsallisRegistration", "MSAtrophy")


def run(script: Path, words: list[str]) -> int:
    home = script.resolve().parents[1]
    # An installed extension has every package in `home`; a checkout has a folder for each.
    checkout = [] if (home / "QEntropyCommon").is_dir() else PACKAGE_FOLDERS
    sys.path[:0] = [str(home), *(str(home.parent / name) for name in checkout)]
    try:
        from QEntropyBatch.main import main
    except ImportError:
        traceback.print_exc()
        return 1
    return main(words[1:] if words[:1] == ["--"] else words)


if __name__ == "__main__":
    # Slicer keeps running after a script ends or raises, so every path must reach this exit.
    sys.exit(run(Path(sys.argv[0]), sys.argv[1:]))
