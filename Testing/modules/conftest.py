import sys
import zlib

import pytest
import SimpleITK as sitk
import slicer

from QEntropyCommon.geometry import index_to_world
from QEntropyCommon.progress import SILENT
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.settings import SegmentationSettings
from slicer_host import application, faults

_segmented = {}


def _fingerprint(image):
    if image is None:
        return None
    return zlib.crc32(sitk.GetArrayViewFromImage(image)), index_to_world(image).round(6).tobytes()


def _segment_once(t1, settings=SegmentationSettings(), *, mask=None, progress=SILENT):
    key = (_fingerprint(t1), _fingerprint(mask), settings)
    if key not in _segmented:
        _segmented[key] = segment(t1, settings, mask=mask, progress=progress)
    return _segmented[key]


def _swap(old, new):
    for name, module in list(sys.modules.items()):
        if name.startswith(("MSAtrophyLib", "QEntropy")) and vars(module).get("segment") is old:
            module.segment = new


@pytest.fixture(autouse=True)
def _each_scan_is_segmented_once():
    """Most of these tests segment the same scan, and the same input gives the same answer."""
    _swap(segment, _segment_once)
    yield
    _swap(_segment_once, segment)


@pytest.fixture(scope="session")
def app():
    running = application.start()
    yield running
    for module in running.loaded.values():
        module.unload()


@pytest.fixture
def scene(app):
    """The host's scene, empty. An error that Slicer would only log fails the test."""
    app.has_main_window = True
    app.scene.Clear()
    faults.take()
    yield app.scene
    assert faults.take() == []


@pytest.fixture
def panel_of(scene):
    return slicer.util.getModuleWidget
