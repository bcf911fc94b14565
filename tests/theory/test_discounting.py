import pytest
from pytest import approx

from ibm.fishery.economy import net_present_value
from ibm.support.errors import UserError


def test_the_first_year_is_not_discounted():
    assert net_present_value([100, 110, 121], [0, 0.1]) == approx([331, 300])
    assert net_present_value([[100, 0], [110, 11]], 0.1, axis=0) == approx([200, 10])


@pytest.mark.parametrize("rate", [-1, float("nan")])
def test_impossible_rates_are_refused(rate):
    with pytest.raises(UserError, match="discount rate"):
        net_present_value([1], rate)
