import pytest

from MSAtrophyLib.visit.indices import (
    annual_bpf_loss_percent,
    atrophy_indices,
    relative_error_percent,
    volume_summary,
)
from QEntropyCommon.errors import InputError

# The paper's Table 1: total CSF, central CSF and brain; then IV, CA-I, CA-II, CA-III, TA and BPF.
TABLE_1 = [
    ((175.010, 8.730, 1199.129), (1374.14, 0.007281, 0.006354, 0.006394, 0.127, 0.873)),
    ((181.422, 8.713, 1201.151), (1382.573, 0.007254, 0.006302, 0.006342, 0.131, 0.869)),
    ((136.558, 5.388, 1140.426), (1276.984, 0.004725, 0.004219, 0.004237, 0.107, 0.893)),
    ((134.631, 5.352, 1139.927), (1274.558, 0.004695, 0.004199, 0.004217, 0.106, 0.894)),
]


@pytest.mark.parametrize(("volumes", "published"), TABLE_1)
def test_the_six_indices_match_the_published_table(volumes, published):
    found = atrophy_indices(dict(zip(("csf", "central_csf", "brain"), volumes, strict=True)))
    precisions = (0.005, 1.1e-6, 1.1e-6, 1.1e-6, 5e-4, 5e-4)
    assert list(found) == ["iv_ml", "ca_i", "ca_ii", "ca_iii", "ta", "bpf"]
    for value, wanted, precision in zip(found.values(), published, precisions, strict=True):
        assert value == pytest.approx(wanted, abs=precision)


def test_lesions_count_as_brain_and_are_absent_when_not_looked_for():
    tissues = {"peripheral_csf": 180, "central_csf": 20, "gm": 600, "wm": 500}
    assert volume_summary(**tissues, lesion=10)["brain"] == 1110
    assert volume_summary(**tissues, lesion=10)["intracranial"] == 1310
    assert volume_summary(**tissues, lesion=0)["lesion"] == 0
    assert "lesion" not in volume_summary(**tissues, lesion=None)


def test_relative_error_is_over_the_first_scan():
    assert relative_error_percent(5.388, 5.352) == pytest.approx(0.67, abs=0.005)
    assert relative_error_percent(100, 150) == 50
    assert relative_error_percent(0, 3) is None


def test_annual_loss_is_the_relative_fall_per_year():
    assert annual_bpf_loss_percent(0.80, 0.78, 730.5) == pytest.approx(1.25)
    assert annual_bpf_loss_percent(0.80, 0.81, 365.25) == pytest.approx(-1.25)


@pytest.mark.parametrize("days", [0, -30, float("nan")])
def test_annual_loss_needs_time_to_have_passed(days):
    with pytest.raises(InputError, match="days apart"):
        annual_bpf_loss_percent(0.8, 0.79, days)
