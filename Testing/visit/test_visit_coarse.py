import pytest

from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.phantom import Phantom


@pytest.mark.parametrize(("spacing_mm", "warned"), [(2, False), (2.5, True)])
def test_a_lesion_load_from_coarse_voxels_is_doubted(spacing_mm, warned):
    head = Phantom()
    found = measure(head.scan("T1", spacing_mm), flair=head.scan("FLAIR", spacing_mm))
    assert ("coarse_for_lesions" in {notice.code for notice in found.warnings}) == warned
