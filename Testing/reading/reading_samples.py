"""A linear ramp in space, so that each voxel's value tells where it was placed."""

import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.dataset import Dataset, FileMetaDataset
from scipy.spatial.transform import Rotation

from QEntropyCommon.geometry import apply_matrix, index_to_world, place

SHAPE = (8, 10, 12)
FLIP = np.diag([-1.0, -1.0, 1.0, 1.0])
MR_STORAGE, ENHANCED_MR_STORAGE = "1.2.840.10008.5.1.4.1.1.4", "1.2.840.10008.5.1.4.1.1.4.1"


def ramp(points):
    return 2000 + points @ (3.0, 5.0, 7.0)


def ramp_on(matrix, shape=SHAPE):
    return ramp(apply_matrix(matrix, np.stack(np.indices(shape)[::-1], axis=-1)))


def oblique(seed=0, mirrored=False):
    """A matrix from voxel index to LPS."""
    matrix = np.eye(4)
    spacing = (3, 4, -5 if mirrored else 5)
    matrix[:3, :3] = Rotation.random(random_state=seed).as_matrix() * spacing
    matrix[:3, 3] = (-20, 15, 30)
    return matrix


def ramp_image(matrix):
    return place(sitk.GetImageFromArray(ramp_on(matrix).astype(np.float32)), matrix)


def ramp_errors(image):
    values = sitk.GetArrayFromImage(image)
    return np.abs(values - ramp_on(index_to_world(image), values.shape))


def codes(scan):
    return [notice.code for notice in scan.warnings]


def dicom_slice(matrix, position, number, series=1, **tags):
    plane = matrix.copy()
    plane[:3, 3] = position
    spacing = np.linalg.norm(matrix[:3, :2], axis=0)
    data = Dataset()
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    data.SOPClassUID = data.file_meta.MediaStorageSOPClassUID = MR_STORAGE
    data.SOPInstanceUID = data.file_meta.MediaStorageSOPInstanceUID = pydicom.uid.generate_uid()
    data.preamble = bytes(128)
    data.PatientName, data.PatientID, data.Modality = "Roe^Janet", "HOSP4711", "MR"
    data.SeriesInstanceUID, data.SeriesNumber = f"1.2.3.{series}", series
    data.InstanceNumber = number
    data.ImagePositionPatient = np.round(position, 6).tolist()
    data.ImageOrientationPatient = np.round(matrix[:3, :2] / spacing, 8).T.ravel().tolist()
    data.PixelSpacing = np.round(spacing[::-1], 6).tolist()
    data.Rows, data.Columns = SHAPE[1:]
    data.SamplesPerPixel, data.PhotometricInterpretation = 1, "MONOCHROME2"
    data.BitsAllocated, data.BitsStored, data.HighBit, data.PixelRepresentation = 16, 16, 15, 0
    # A scale for each slice, as PET has.
    data.RescaleSlope, data.RescaleIntercept = (1 + number % 2) / 8, -100
    stored = (ramp_on(plane, (1, *SHAPE[1:])) + 100) / float(data.RescaleSlope)
    data.PixelData = np.rint(stored).astype("<u2").tobytes()
    for keyword, value in tags.items():
        setattr(data, keyword, value)
    return data


def save_dicom(data, path):
    if pydicom.__version__ < "3":
        data.is_little_endian, data.is_implicit_VR = True, False
    data.save_as(path)


def write_series(folder, matrix, steps=range(SHAPE[0]), series=1, **tags):
    """Slices at the given multiples of the matrix's third axis, under names in another order."""
    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for number, step in enumerate(steps):
        files.append(folder / f"IM{number * 37 % 101}_{series}")
        position = apply_matrix(matrix, np.array([0, 0, step]))
        save_dicom(dicom_slice(matrix, position, number, series, **tags), files[-1])
    return files
