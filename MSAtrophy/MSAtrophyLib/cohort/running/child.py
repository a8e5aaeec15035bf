"""The script that a job's process runs: `python child.py FOLDER`.

It reads FOLDER/order.json, fills FOLDER/results, and writes FOLDER/answer.json last.
"""

import importlib
import json
import os
import sys
import threading
from pathlib import Path
from typing import Any


def _end_with_parent() -> None:
    """The parent never writes to our stdin, so a read returns only once the parent has gone."""
    pipe = os.dup(0)
    # On Windows, loading a library hangs while a thread waits on the real stdin.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _answer(order: dict[str, Any], results: Path) -> dict[str, Any]:
    from QEntropyCommon.errors import OUT_OF_MEMORY, InputError, is_out_of_memory
    from QEntropyCommon.system.allocator import reuse_freed_memory

    reuse_freed_memory()
    module, _, name = order["function"].partition(":")
    files = {role: Path(path) for role, path in order["files"].items()}
    try:
        results.mkdir()
        function = getattr(importlib.import_module(module), name)
        return {"report": function(results, files, **order["options"])}
    except InputError as error:
        return {"reason": str(error)}
    except Exception as error:
        if is_out_of_memory(error):
            return {"reason": OUT_OF_MEMORY}
        return {"reason": f"Unexpected {type(error).__name__}: {' '.join(str(error).split())}"}


def main(folder: Path) -> None:
    _end_with_parent()
    order = json.loads((folder / "order.json").read_bytes())
    others = [entry for entry in sys.path if Path(entry) != Path(__file__).resolve().parent]
    sys.path[:] = [*(entry for entry in order["packages"] if entry not in others), *others]
    (folder / "answer.json").write_text(json.dumps(_answer(order, folder / "results")))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
