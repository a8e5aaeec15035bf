"""What a series is, and which of a visit's to measure: the same for DICOM and for BIDS."""
