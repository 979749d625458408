"""Whether a point keeps a row of decimals, which must never depend on the variables' bounds."""

import random
from contextlib import suppress
from fractions import Fraction
from itertools import product

import pytest
from oracle.model_files import FORMATS, stated_bounds
from oracle.models import Drawing, InDoubt

import biqbin
from biqbin._cli.verify import verified

TOPS = [10**7, 10**8, 2**31 - 1, 10**12, 10**15, None]


def best_x(sense, top, *row, **settings):
    problem = biqbin.Problem(None, [1], bounds=[(0, top)], sense=sense)
    problem.add_constraint(*row)
    result = biqbin.solve(problem, **settings)
    assert result.status == "optimal"
    return problem, result.x[0]


@pytest.mark.parametrize("top", TOPS)
def test_a_budget_with_cents(top, tmp_path):
    problem, x = best_x("max", top, [2], "<=", 12345678.91, proof=tmp_path / "proof.h5")
    assert x == verified(problem, str(tmp_path / "proof.h5")).bound == 6172839
    assert not problem.is_feasible([6172840])
    assert best_x("max", top, [0.01], "<=", 99999.99999999)[1] == 9999999 + 1  # It is 100,000.
    assert best_x("max", top, [100], "<=", 899999999.99)[1] == 8999999


@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("third", [0.333333333333, 0.333333333333333, 1 / 3])
@pytest.mark.parametrize("relation", [">=", "="])
def test_a_rounded_third_is_a_third(top, third, relation):
    assert best_x("min", top, [third], relation, 4321)[1] == 3 * 4321


@pytest.mark.parametrize("top", TOPS)
def test_the_noise_of_arithmetic_does_not_break_a_row(top):
    assert (
        best_x("max", top, [0.1], "<=", 0.3)[1] == best_x("max", top, [0.1 * 3], "<=", 0.9)[1] == 3
    )
    assert best_x("max", top, [2**0.5], "=", 7 * 2**0.5)[1] == 7


def test_a_decimal_as_typed_is_exact():
    assert best_x("min", 99, [0.333333333], ">=", 1)[1] == 4


def answers(model, ending, generators, write):
    for r in generators:
        content = FORMATS[ending][0](model, stated_bounds(model, r))
        try:
            result = biqbin.solve(biqbin.read(write(content, f"model.{ending}")), node_limit=300)
        except biqbin.InputError as error:
            assert any(cause in str(error) for cause in ("33 digits", "too fine", "needs a finite"))
        else:
            if result.status in ("optimal", "infeasible"):
                yield result


@pytest.mark.parametrize("ending", ["lp", "mps", "qplib", "cqm"])
def test_widening_a_bound_that_is_not_active_changes_no_answer(ending, write):
    """No oracle is needed here, so rows may also be as tight as their rounding."""
    compared = 0
    for r in map(random.Random, range(60)):
        with suppress(InDoubt):
            model = Drawing(r, FORMATS[ending][1]).model
            for row in (row for row in model.rows if row.is_rounded and r.random() < 0.5):
                if not any(model.variables[v].function for names in row.terms for v in names):
                    row.rhs *= 1 + Fraction(r.choice((-1, 1)), 10 ** r.randint(12, 16))
                    row.rhs = Fraction(repr(float(row.rhs)))
            found = list(answers(model, ending, [None, r, r, r], write))
            for other in found[1:]:
                assert other.status == found[0].status
                noise = (other.gap or 0) + (found[0].gap or 0)
                assert other.x is None or abs(other.objective - found[0].objective) <= 2 * noise
            compared += len(found[1:])
    assert compared > 100


def test_a_bound_that_stands_for_none_costs_no_precision():
    problem = biqbin.Problem({(0, 0): 2**0.5, (0, 1): -(3**0.5)}, [0, 5**0.5], bounds=(0, 10**15))
    problem.add_constraint([1, 1], "<=", 9)
    values = [problem.evaluate([a, b]) for a in range(10) for b in range(10 - a)]
    result = biqbin.solve(problem)
    assert (result.status, result.objective) == ("optimal", min(values))


@pytest.mark.parametrize("digits", [12, 13, 15])
@pytest.mark.parametrize("coefficient", [Fraction(9, 7), Fraction(1, 3), Fraction(5, 13)])
def test_a_large_side_is_rounded_as_its_fractions_are(coefficient, digits):
    """Such a side has too few decimal places to be known as a fraction by itself."""
    for tight in (size + k for size in (8_405_767, 840_576_700) for k in range(4)):
        left, right = (float(f"{float(v):.{digits}g}") for v in (coefficient, coefficient * tight))
        for sense, relation in (("max", "<="), ("min", ">="), ("max", "==")):
            assert best_x(sense, 10**12, [left], relation, right)[1] == tight


@pytest.mark.parametrize("digits", [12, 13, 15])
@pytest.mark.parametrize("unit", [2**0.5, 3**0.5 / 7, 2.718281828459045])
def test_a_large_side_is_rounded_as_the_multiples_in_its_row_are(unit, digits):
    """Coefficients that are in their ratio as they are written are not moved, nor is their side."""
    for tight, ratio in product(range(8_405_767, 8_405_771), (3, 7, 11)):
        a, b, right = (float(f"{k * unit:.{digits}g}") for k in (1, ratio, ratio * tight))
        for relation in ("<=", ">=", "==") if ratio * Fraction(str(a)) != Fraction(str(b)) else ():
            problem = biqbin.Problem(None, [0, 1], bounds=(0, 10**8))
            problem.add_constraint([a, b], relation, right)
            assert problem.is_feasible([0, tight])


def test_a_budget_with_cents_stays_exact_beside_rounded_fractions():
    assert best_x("max", None, [0.333333333333], "<=", 12345678.33)[1] == 37037034
