"""Quick jobs in place of the science, for tests of everything around it.

A "scan" is a JSON file with the brain's volume, or with an order to misbehave. Run as a script,
this is `qentropy` with these jobs.
"""

import json
import os
import signal
import sys
import time

from QEntropyCommon.errors import InputError

INTRACRANIAL_ML = 1500.0
PICTURE = bytes.fromhex(
    "89504e470d0a1a0a0000000d49484452000000010000000108000000003a7e9b55"
    "0000000a49444154789c636000000002000148afa4710000000049454e44ae426082"
)


def _scan(path, kind):
    scan = json.loads(path.read_text())
    order = scan.get(kind)
    if order == "refuse":
        raise InputError(f"{path.name} is <blank>; give a scan.")
    if order == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "exit":
        print("no <memory> left", file=sys.stderr, flush=True)
        os._exit(3)
    if order == "bug":
        raise ZeroDivisionError("division by zero")
    if order == "wait":
        with path.with_suffix(".pids").open("a") as pids:
            print(os.getpid(), os.getppid(), file=pids)
        while not path.with_suffix(".go").exists():
            time.sleep(0.05)
    return scan


def measure(output, files, settings, **series):
    scan = _scan(files["t1"], "measure")
    (output / "qc.png").write_bytes(PICTURE)
    (output / "findings.npz").write_text(str(scan["brain"]))
    return {
        "volumes_ml": {"brain": scan["brain"], "csf": INTRACRANIAL_ML - scan["brain"]},
        "indices": {"iv_ml": INTRACRANIAL_ML, "bpf": scan["brain"] / INTRACRANIAL_ML},
        "lesion_count": None,
        "warnings": [{"code": code, "message": f"Mind the <{code}>."} for code in scan["warn"]],
    }


def change(output, files, settings, days, series):
    before, after = (_scan(files[side], "change")["brain"] for side in ("baseline", "followup"))
    (output / "qc.png").write_bytes(PICTURE)
    assert float(files["followup_findings"].read_text()) == after
    percent = 200 * (after - before) / (after + before)
    figures = {"pbvc_percent": percent, "thalamus_change_percent": 2 * percent}
    return {**figures, "pbvc_margin_points": 0.5, "warnings": []}


def write_study(folder, visits):
    """`visits` are (subject, date, group, brain_ml) and optionally the scan's other fields."""
    import csv

    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "study.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["subject", "date", "group", "t1"])
        for index, (*who, brain_ml, fields) in enumerate((*visit, {})[:5] for visit in visits):
            scan = {"brain": brain_ml, "warn": [], "index": index, **fields}
            (folder / f"{index}.json").write_text(json.dumps(scan))
            table.writerow([*who, f"{index}.json"])
    return folder / "study.csv"


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return answer


def waiting_processes(scan):
    """The process ID, and its parent's, of each job that has waited on `scan`."""
    log = scan.with_suffix(".pids")
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def table_bytes(output):
    return {path.name: path.read_bytes() for path in sorted(output.glob("*.csv"))}


if __name__ == "__main__":
    from MSAtrophyLib.cohort import plan
    from QEntropyBatch.main import main

    plan.TASKS = "cohort_stand_ins"
    sys.exit(main())
