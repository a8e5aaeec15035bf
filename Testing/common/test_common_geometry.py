import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial.transform import Rotation

from QEntropyCommon import geometry
from QEntropyCommon.errors import InputError
from QEntropyCommon.scans import check_size, checked_scan
from QEntropyCommon.system.parallel import by_slabs


@pytest.fixture(params=range(6))
def oblique(request):
    rng = np.random.default_rng(request.param)
    image = sitk.GetImageFromArray(rng.random((5, 6, 7), np.float32))
    handedness = np.diag([1, 1, (-1) ** request.param])
    image.SetDirection((Rotation.from_quat(rng.normal(size=4)).as_matrix() @ handedness).ravel())
    image.SetSpacing(rng.uniform(0.5, 4, 3))
    image.SetOrigin(rng.uniform(-90, 90, 3))
    return image


def test_the_index_matrix_agrees_with_itk(oblique):
    found = geometry.apply_matrix(geometry.index_to_world(oblique), np.array([1, 2, 3]))
    assert found == pytest.approx(oblique.TransformIndexToPhysicalPoint((1, 2, 3)))
    assert geometry.voxel_volume_ml(oblique) == pytest.approx(np.prod(oblique.GetSpacing()) / 1000)


def test_axial_storage_leaves_each_voxel_in_its_place(oblique):
    upright = geometry.axial(oblique)
    assert (np.diag(geometry.index_to_world(upright)) > 0).all()
    for index in np.ndindex(oblique.GetSize()):
        point = oblique.TransformIndexToPhysicalPoint(index)
        assert upright[upright.TransformPhysicalPointToIndex(point)] == oblique[index]


def test_a_new_grid_keeps_the_centre(oblique):
    grid = geometry.regridded(oblique, (1, 1, 1))
    assert geometry.centre(grid) == pytest.approx(geometry.centre(oblique))
    assert not geometry.same_grid(grid, oblique)


def test_a_transform_survives_becoming_a_matrix():
    turn = sitk.Euler3DTransform((5, 6, 7), 0.1, 0.2, 0.3, (1, 2, 3))
    again = geometry.transform_of(geometry.matrix_of(turn))
    assert again.TransformPoint((9, -4, 2)) == pytest.approx(turn.TransformPoint((9, -4, 2)))


def test_filtering_by_slabs_equals_filtering_the_whole():
    values = np.random.default_rng(0).random((37, 5, 5))
    found = by_slabs(lambda slab: ndimage.maximum_filter(slab, 5), values, halo=2, thickness=8)
    assert np.array_equal(found, ndimage.maximum_filter(values, 5))


def test_nan_becomes_background_and_one_volume_in_4d_is_accepted(oblique):
    oblique[0, 0, 0] = np.nan
    scan = checked_scan(sitk.JoinSeries([oblique]), "T1")
    assert scan[0, 0, 0] == 0
    assert scan[1, 2, 3] == oblique[1, 2, 3]
    assert geometry.same_grid(scan, oblique)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (sitk.Image([8, 8, 8], sitk.sitkInt16), "blank"),
        (sitk.Image([8, 8, 1], sitk.sitkInt16), "single slice"),
        (sitk.Image([8, 8], sitk.sitkInt16), "single slice"),
        (sitk.Image([8, 8, 8], sitk.sitkVectorUInt8, 3), "colour"),
        (sitk.Image([8, 8, 8, 2], sitk.sitkInt16), "2 volumes"),
    ],
)
def test_an_unusable_scan_is_refused_with_its_cause(image, cause):
    with pytest.raises(InputError, match=f"^T1 .*{cause}"):
        checked_scan(image, "T1")


def test_the_size_limit_is_768_cubed():
    check_size((768, 768, 768), "T1")
    with pytest.raises(InputError, match="limit"):
        check_size((768, 768, 769), "T1")
