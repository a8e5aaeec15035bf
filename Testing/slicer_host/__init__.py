"""What only the Slicer application has, over real PySide6 widgets and a real MRML scene.

The host offers a name only if Slicer's, CTK's or PythonQt's source confirms it (`surface.py` is
the list), and raises where PythonQt would. Product code has no branch for it.
"""
