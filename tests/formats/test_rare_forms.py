"""Forms that some programs write, and that the random files of the cross-check do not have."""

import json
from itertools import permutations

import pytest
from support import answer

import biqbin


def solved(path, **reading):
    result = biqbin.solve(biqbin.read(path, **reading))
    assert result.status == "optimal"
    return result.objective


def network(sizes, costs, **functions):
    """A file of toulbar2, with one list of costs for each variable."""
    names = [f"v{k}" for k in range(len(sizes))]
    tables = {f"own{v}": {"scope": [v], "costs": own} for v, own in zip(names, costs, strict=True)}
    tables |= {name: {"scope": names, **function} for name, function in functions.items()}
    variables = dict(zip(names, sizes, strict=True))
    problem = {"name": "rare", "mustbe": "<500"}
    return json.dumps({"problem": problem, "variables": variables, "functions": tables})


@pytest.mark.parametrize("excepted", [[], [0]])
def test_all_different_but_for_some_values(write, excepted):
    costs = [[1, 7, 9], [2, 4, 20], [0, 30, 8]]
    formula = {"type": "alldiff", "params": {"exceptedvalues": excepted, "deltacosts": []}}
    assigned = min(sum(map(list.__getitem__, costs, p)) for p in permutations(range(3)))
    path = write(network([3] * 3, costs, apart=formula), "apart.cfn")
    assert solved(path) == (3 if excepted else assigned)


def test_a_knapsack_with_a_weight_for_each_value(write):
    weights = {"capacity": 7, "weightedvalues": [[0, 1, 3], [0, 2, 6], [1, 1, 4]]}
    text = network([3, 2], [[0, 5, 6], [0, 2]], enough={"type": "knapsackv", "params": weights})
    assert solved(write(text, "enough.cfn")) == 7


@pytest.mark.parametrize("engine", ["auto", "dense"])
def test_a_huge_table_that_allows_only_its_listed_tuples(write, engine):
    listed = [*[0] * 14, 9, *[3] * 14, 1, *[1, 2] * 7, 4]
    text = network([4] * 14, [[0, 0, 0, 1]] * 14, few={"defaultcost": 500, "costs": listed})
    result = biqbin.solve(biqbin.read(write(text, "few.cfn")), engine=engine)
    assert (result.objective, result.x) == (4, [1, 2] * 7)


def test_a_maximum_that_is_declared_an_integer(write):
    text = """Maximize
 obj: 5 a + 3 b - 6 top
Subject To
 both: a + b <= 7
Bounds
 a <= 6
 b <= 6
 top <= 6
Generals
 a b top
General Constraints
 highest: top = MAX ( a , b )
End
"""
    values = (5 * a + 3 * b - 6 * max(a, b) for a in range(7) for b in range(7) if a + b <= 7)
    assert solved(write(text, "top.lp")) == max(values)


def test_a_variable_that_is_named_like_a_section(write):
    text = "Maximize\n obj: 4 bin + 3 pot\nSubject To\n one: 1 bin + 1 pot <= 1\n"
    assert solved(write(text + "Binaries\n pot bin\nEnd\n", "bin.lp")) == 4


@pytest.mark.parametrize(("comment", "optimum"), [("Minimize", 5), ("Maximize", 8)])
@pytest.mark.parametrize(("kind", "width"), [("L", 3), ("E", -3)])
def test_a_range_below_its_side_with_the_sense_in_a_comment(write, comment, optimum, kind, width):
    text = f"""*SENSE:{comment}
NAME ranged
ROWS
 N cost
 {kind} span
COLUMNS
 MARKER 'MARKER' 'INTORG'
 k cost 1 span 1
 MARKER 'MARKER' 'INTEND'
RHS
 rhs span 8
RANGES
 rng span {width}
BOUNDS
 UP bnd k 20
ENDATA
"""
    assert solved(write(text, "ranged.mps")) == optimum


def test_a_polynomial_that_begins_with_a_linear_term(write):
    assert solved(write("1 -2\n1 2 3 5\n2 -1\n"), problem="hubo") == -3
    with pytest.raises(biqbin.InputError, match="header"):
        biqbin.read(write("3 2\n1 2 3 5\n2 -1\n"), problem="hubo")


def test_a_qubo_of_biq_mac_by_its_name_alone(write):
    assert solved(write("3 2\n1 2 -4\n2 3 1\n", "model.sparse")) == -8


def test_evidence_as_the_second_argument(write):
    model = write("MARKOV\n1\n2\n1\n1 0\n2\n0.2 0.8\n", "one.uai")
    assert answer(model)["x"] == [1]
    assert answer(model, write("1 0 0\n", "seen.evid"))["x"] == [0]
