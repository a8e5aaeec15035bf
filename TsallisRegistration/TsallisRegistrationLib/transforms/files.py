"""Reads a transform from an ITK file or a RIRE table."""

from pathlib import Path

import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.system.scratch import plain_folder
from TsallisRegistrationLib.transforms.rire import read_table

BINARY_SUFFIXES = (".h5", ".hdf5", ".mat")
ITK_TEXT_MARK = b"#Insight Transform File"


def read_transform(path: Path, fixed: sitk.Image, moving: sitk.Image) -> sitk.Transform:
    """A linear transform from fixed to moving points (LPS, mm)."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} ({error.strerror}); give a transform file."
        ) from error
    if ITK_TEXT_MARK in content[:100]:
        suffix, content = ".tfm", content[content.index(ITK_TEXT_MARK) :]
    elif (suffix := path.suffix.lower()) not in BINARY_SUFFIXES:
        return read_table(path, fixed, moving)
    # ITK chooses its reader by the suffix, and cannot open every name on every system.
    with plain_folder() as scratch:
        plain = scratch / f"transform{suffix}"
        plain.write_bytes(content)
        try:
            transform = sitk.ReadTransform(str(plain))
        except RuntimeError as error:
            raise InputError(f"{path} is not a readable ITK transform; save it as .tfm.") from error
    if suffix == ".tfm" and not _is_whole(content, transform):
        raise InputError(f"{path} is cut off or damaged; save the transform again.")
    if transform.GetDimension() != 3 or not transform.IsLinear():
        raise InputError(f"{path} is not a linear 3D transform; give a rigid one.")
    return transform


def _is_whole(text: bytes, transform: sitk.Transform) -> bool:
    """ITK reads a text file that stops early as the identity."""
    last = text.rpartition(b"\nFixedParameters:")
    return bool(last[1]) and len(last[2].split()) >= len(transform.GetFixedParameters())
