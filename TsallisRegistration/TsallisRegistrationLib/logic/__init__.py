"""Registration with MRML nodes in and out."""
