import pytest
import slicer

from slicer_host import application, faults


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
