"""Short runs of the two scripts that are run for long before a release."""

import re
from collections import Counter

import pytest
from cross_check import check
from fuzz import fuzz
from support import ROOT


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_random_problems_agree_with_brute_force(first):
    covered = Counter()
    statuses = {check(seed, covered) for seed in range(first, first + 250)}
    assert {"optimal", "infeasible", "refused"} <= statuses and covered["lp"] and covered["mps"]


def test_the_oracle_shares_no_code_with_the_product():
    texts = [path.read_text() for path in (ROOT / "tests" / "tools" / "oracle").glob("*.py")]
    assert texts and not any(re.search(r"(?m)^\s*(from|import) biqbin", text) for text in texts)


@pytest.mark.parametrize(("stored", "count"), [(False, 1500), (True, 45)])
def test_damaged_files_are_read_or_refused(stored, count):
    outcomes = fuzz(0, count, 600, [], stored)
    assert outcomes["FAILED"] == 0 < outcomes["refused"]


def test_a_gap_that_a_rival_closes_is_reported():
    """In this draw the engine that has lost the contest finishes first, within the gap."""
    assert check(2047717) in ("gap_limit", "optimal", "time_limit")


def test_a_guess_at_penalties_that_would_pass_128_bits():
    assert check(511738) in ("optimal", "precision_limit")
