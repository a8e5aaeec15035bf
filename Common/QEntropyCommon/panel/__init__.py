"""What the three panels share. Needs the Slicer application."""
