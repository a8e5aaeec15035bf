"""Exports in archives, and files that unpack without end."""

import gzip
import shutil
import subprocess
import sys
import zlib

import pydicom
import pytest

from dicom_export import datasets, tiny
from QEntropyCommon.errors import InputError
from QEntropyCommon.reading import read_scan

CAPPED = """
import resource, sys
from QEntropyBatch.main import main
import pydicom, MSAtrophyLib.cohort.command, MSAtrophyLib.cohort.pipeline
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (1 << 30),) * 2)
sys.exit(main(sys.argv[1:]))
"""


def packed(tmp_path, *formats):
    for number, kind in enumerate(formats):
        archive = shutil.make_archive(tmp_path / f"Gonçalves{number}", kind, tmp_path / "export")
        shutil.rmtree(tmp_path / "export")
        (tmp_path / "export").mkdir()
        archive = shutil.move(archive, tmp_path / "export")
    return archive


@pytest.mark.parametrize(
    "formats", [("gztar",), ("tar",), ("xztar",), ("zip", "zip"), ("bztar", "zip", "gztar")]
)
def test_a_patient_in_archives_is_found_and_read(export, listed, tmp_path, formats):
    export(1, "T1", "mprage")
    archive = packed(tmp_path, *formats)
    (own,) = listed().tables["study"]["t1"]
    assert read_scan(tmp_path / "out" / own).image.GetDepth() == 16
    assert read_scan(archive).image.GetDepth() == 16


def test_what_lies_deeper_or_in_another_kind_of_archive_is_counted(export, listed, tmp_path):
    export(1, "T1", "mprage")
    packed(tmp_path, *["zip"] * 4)
    (tmp_path / "export" / "more.7z").write_bytes(b"7z")
    with pytest.raises(InputError, match=r"within 3 others \(1\).*unpacked first \(1\)"):
        listed()


def test_a_deflated_file_is_measured_before_it_is_inflated(tmp_path):
    data = next(datasets(tiny(), 1, "T1", "mprage"))
    data.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    data.save_as(file := tmp_path / "a.dcm", enforce_file_format=True)
    head = file.read_bytes()
    deflater = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    endless = deflater.compress(bytes(1 << 24)) + deflater.flush(zlib.Z_FULL_FLUSH)
    file.write_bytes(head[: 144 + int.from_bytes(head[140:144], "little")] + endless * 100)
    with pytest.raises(InputError, match="unpacks to over 128 MB"):
        read_scan(file)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.parametrize("command", ["inventory", "segment"])
def test_3_mb_that_unpack_to_3_gb_are_refused_for_that_under_a_memory_cap(tmp_path, command):
    data = next(datasets(tiny(), 1, "T1", "mprage"))
    del data.PixelData
    data.save_as(file := tmp_path / "a.dcm.gz")
    private = b"\x29\x00\x10\x10OB\0\0" + (3 << 30).to_bytes(4, "little")
    zeros = gzip.compress(bytes(1 << 24))
    file.write_bytes(gzip.compress(file.read_bytes() + private) + zeros * 192)
    words = [sys.executable, "-c", CAPPED, command, tmp_path, "-o", tmp_path / "out"]
    run = subprocess.run(words, capture_output=True, text=True)
    assert (run.returncode, "unpacks to over" in run.stderr) == (2, True), run.stderr
