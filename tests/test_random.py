"""Short runs of the two scripts that are run for long before a release."""

import pytest
from cross_check import check
from fuzz import fuzz


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_random_problems_agree_with_brute_force(first):
    assert {"optimal", "infeasible", "refused"} <= set(map(check, range(first, first + 250)))


@pytest.mark.parametrize(("stored", "count"), [(False, 1500), (True, 45)])
def test_damaged_files_are_read_or_refused(stored, count):
    outcomes = fuzz(0, count, 600, [], stored)
    assert outcomes["FAILED"] == 0 < outcomes["refused"]
