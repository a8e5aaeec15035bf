"""The `qentropy` command, for a shell and for headless Slicer."""
