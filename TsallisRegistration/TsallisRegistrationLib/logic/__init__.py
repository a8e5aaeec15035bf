"""Registration with MRML nodes in and out."""

import QEntropyCommon.mrml  # noqa: F401 (it says what to install if Slicer is missing)
