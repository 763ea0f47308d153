import numpy as np
import pytest

from nsproc.core.medians import group_medians


@pytest.mark.parametrize("decimals", [0, 8])
def test_each_group_gets_its_own_median_whatever_its_size_and_ties(decimals):
    random = np.random.default_rng(0)
    group = random.permutation(np.repeat(np.arange(60), np.arange(60)))
    values = random.normal(size=len(group)).round(decimals)
    medians = group_medians(values, group, 61)
    assert np.isnan(medians[[0, 60]]).all()
    assert medians[1:60].tolist() == [np.median(values[group == number]) for number in range(1, 60)]
