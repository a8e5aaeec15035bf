"""Runs each page's Python blocks in order, as if they were typed into Slicer's console."""

import re
import textwrap

import pytest
import slicer
import vtk

from slicer_host.application import CHECKOUT

BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
PAGES = {
    page.name: blocks
    for page in (CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md")))
    if (blocks := BLOCK.findall(page.read_text(encoding="utf-8")))
}


def test_each_module_page_has_console_examples():
    assert {"segmentation.md", "registration.md", "atrophy.md"} <= set(PAGES)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run_as_written(scene, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    console = {"slicer": slicer, "vtk": vtk, "getNode": slicer.util.getNode}
    for number, block in enumerate(PAGES[page], 1):
        exec(compile(textwrap.dedent(block), f"{page}, example {number}", "exec"), console)
