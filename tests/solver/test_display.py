"""The lines of progress."""

import logging

import pytest

import biqbin
from biqbin._solver.display import Display, rough_time


@pytest.mark.parametrize(("sign", "shown"), [(1, "1.000001e+15"), (-1, "-1.000001e+15")])
def test_a_long_bound_is_rounded_away_from_the_incumbent(caplog, sign, shown):
    caplog.set_level(logging.INFO, "biqbin")
    objective, bound = sign * (10**15 + 1), sign * (10**15 + 2)
    Display(quiet=True).update(biqbin.Progress(2.0, 5, 3, objective, bound, 1, 1))
    assert caplog.messages[-1].split()[3:5] == [shown.replace("01e", "00e"), shown]


def test_the_time_left_is_in_a_unit_that_suits_it():
    times = [None, 119, 600, 3 * 86400, 1e12]
    assert list(map(rough_time, times)) == ["-", "~119 s", "~10 min", "~3 days", "~ages"]
