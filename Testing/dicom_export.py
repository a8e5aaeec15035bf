"""Writes images as a scanner's DICOM files."""

import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.dataset import Dataset, FileMetaDataset

TIMINGS = {
    "mprage": {"RepetitionTime": 2300, "EchoTime": 3, "InversionTime": 900, "FlipAngle": 9},
    "spin echo": {"RepetitionTime": 500, "EchoTime": 12},
    "t2": {"RepetitionTime": 4000, "EchoTime": 100},
    "flair": {"RepetitionTime": 9000, "EchoTime": 120, "InversionTime": 2500},
    "none": {},
}


def tiny(spacing_mm=2.0, slices=48):
    """As wide as a head, in 16 pixels a slice."""
    image = sitk.GetImageFromArray(np.arange(slices * 16.0).reshape(slices, 4, 4))
    image.SetSpacing((50, 50, spacing_mm))
    return image


def datasets(image, number, description, timing, **tags):
    """One data set, which is changed for each slice in turn."""
    data = Dataset()
    data.file_meta, data.preamble = FileMetaDataset(), bytes(128)
    data.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    data.SOPClassUID = data.file_meta.MediaStorageSOPClassUID = pydicom.uid.MRImageStorage
    data.SpecificCharacterSet, data.Modality = "ISO_IR 192", "MR"
    data.ImageType = ["ORIGINAL", "PRIMARY", "M"]
    data.Manufacturer, data.ManufacturerModelName, data.MagneticFieldStrength = "Acme", "One", 3
    data.SeriesInstanceUID, data.SeriesNumber = pydicom.uid.generate_uid(), number
    data.SeriesDescription = description
    data.ImageOrientationPatient = np.reshape(image.GetDirection(), (3, 3)).T[:2].ravel().tolist()
    data.PixelSpacing = list(image.GetSpacing()[1::-1])
    data.Columns, data.Rows = image.GetSize()[:2]
    data.SamplesPerPixel, data.PhotometricInterpretation = 1, "MONOCHROME2"
    data.BitsAllocated, data.BitsStored, data.HighBit, data.PixelRepresentation = 16, 16, 15, 0
    for keyword, value in (TIMINGS[timing] | tags).items():
        setattr(data, keyword, value)
    for k, plane in enumerate(sitk.GetArrayFromImage(image)):
        data.SOPInstanceUID = data.file_meta.MediaStorageSOPInstanceUID = pydicom.uid.generate_uid()
        data.InstanceNumber = k + 1
        data.ImagePositionPatient = np.round(
            image.TransformIndexToPhysicalPoint((0, 0, k)), 4
        ).tolist()
        data.PixelData = np.rint(10 * plane).astype("<u2").tobytes()
        yield data


def write_series(folder, image, number, description, timing, **tags):
    folder.mkdir(parents=True, exist_ok=True)
    for data in datasets(image, number, description, timing, **tags):
        data.save_as(folder / data.SOPInstanceUID)
