"""Between MRML nodes and the science's images and tables. Needs a scene, but no application."""

try:
    from slicer import vtkMRMLScene  # noqa: F401 (an unrelated package is also called slicer)
except ImportError as error:
    raise ImportError(
        "The logics need Slicer's libraries; use them inside Slicer, or install QEntropy with "
        "pip install '.[slicer]'."
    ) from error
