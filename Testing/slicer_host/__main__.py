"""`python -m slicer_host`: the host with Slicer's options, and only the packages Slicer bundles."""

import argparse
import sys
from importlib.machinery import PathFinder
from pathlib import Path

BUNDLED = {"numpy", "packaging", "PIL", "pydicom", "scipy", "SimpleITK", "vtk", "vtkmodules"}
THE_HOST_ITSELF = {"PySide6", "shiboken6", "shibokensupport", "slicer", "slicer_core"}


class OnlyBundled:
    """Hides every other installed package, a pip-installed QEntropy among them."""

    def __init__(self):
        standard = Path(argparse.__file__).parent
        self.hidden = [
            folder
            for folder in sys.path
            if Path(folder) not in (standard, standard / "lib-dynload", standard.parent / "DLLs")
        ]
        sys.path[:] = [folder for folder in sys.path if folder not in self.hidden]

    def find_spec(self, name, _path, _target=None):
        if name in BUNDLED | THE_HOST_ITSELF:
            return PathFinder.find_spec(name, self.hidden)
        return None

    def find_distributions(self, context):
        """pydicom reads its own version from these."""
        if context.name not in BUNDLED:
            return ()
        return PathFinder.find_distributions(type(context)(name=context.name, path=self.hidden))


def main():
    parser = argparse.ArgumentParser(prog="python -m slicer_host", description=__doc__)
    for flag in ("--no-splash", "--no-main-window", "--testing"):
        parser.add_argument(flag, action="store_true")
    parser.add_argument("--additional-module-paths", nargs="+", default=[])
    parser.add_argument("--python-code", default="")
    parser.add_argument("--python-script")
    parser.add_argument("script_arguments", nargs="*")
    given = parser.parse_args()
    sys.meta_path.append(OnlyBundled())

    from slicer_host import application, faults

    try:
        app = application.start(given.additional_module_paths)
        app.has_main_window = not given.no_main_window
        if given.python_script:
            return application.run_python_script(given.python_script, given.script_arguments)
        exec(given.python_code, {"slicer": sys.modules["slicer"]})
    except Exception:
        sys.excepthook(*sys.exc_info())
    found = faults.take()
    print(*found, sep="\n", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
