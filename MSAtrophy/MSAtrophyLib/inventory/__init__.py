"""From a heap of DICOM files to the table of a study's visits."""
