"""What the sparse engines prove, held against all cuts and against dense linear algebra."""

from array import array

import numpy as np
import pytest
import scipy.sparse
from generate import generate
from support import all_points, cut_values, random_weights

from biqbin._engines.cycles.packing import Packing
from biqbin._engines.cycles.separation import Separator
from biqbin._engines.sparse.certificate import Certificate
from biqbin._engines.sparse.cholesky import is_definite
from biqbin._engines.sparse.dissection import Dissection
from biqbin._engines.sparse.factor import Factor
from biqbin._engines.sparse.matrix import Matrix
from biqbin._engines.sparse.separation import separate
from biqbin._native.adjacency import adjacency_of
from biqbin._native.crew import Crew, Seat
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt, instruction_sets
from biqbin._presolve.contraction import EXACT_RULES, contract
from biqbin._problem.form import Edges, Form


def small_graph(seed):
    weights = 2 * random_weights(np.random.default_rng(seed), 11, "mixed", 0.5)
    head, tail = np.nonzero(np.triu(weights))
    edges = Edges(head.tolist(), tail.tolist(), weights[head, tail].tolist())
    return Instance(Form(11, edges)), cut_values(weights)


def count_true_joins(joins, values, wanted):
    points, pairs = all_points(11)[values >= wanted], array("i", joins)
    for a, b in zip(pairs[0::2], pairs[1::2], strict=True):
        assert (points[:, a] ^ points[:, b >> 1] == b & 1).all()
    return len(pairs) // 2


def test_every_round_of_cycles_gives_a_bound_and_true_joins():
    joins = 0
    for seed in range(20):
        instance, values = small_graph(seed)
        packing = Packing(instance, Interrupt())
        separator = Separator(packing, -1, seed)
        for _ in range(8):
            separator.span()
            separator.from_tree(0.01, 11)
            separator.from_searches(0.01, 11, 1000)
            packing.iterate(1 + seed)
            assert packing.prove() >= values.max()
            for wanted in (int(values.max()), int(values.max()) - 6):
                joins += count_true_joins(packing.fixed_joins(wanted), values, wanted)
    assert joins > 100


def test_every_round_of_the_factor_gives_a_bound_and_true_joins():
    joins = 0
    for seed in range(10):
        instance, values = small_graph(seed)
        factor, centre = (
            Factor(adjacency_of(instance), 32, "auto", Interrupt(), seed),
            instance.total / 2,
        )
        for _ in range(8):
            factor.iterate(1 + 3 * seed, 0.1)
            certificate = Certificate(factor, Interrupt())
            for goal in (values.max() - 5, values.max(), values.max() + 5):
                bound = certificate.prove(goal - centre, np.inf)
                assert values.max() <= centre + bound < np.inf
                joins += count_true_joins(certificate.fixed_joins(goal - centre), values, goal)
            separate(factor, 7, 0.01)
    assert joins > 100


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("family", "size", "density"), [("t2g", 24, 1), ("w05", 900, 0.006)])
def test_the_dual_matrix_is_the_objective_plus_each_gon(family, size, density, threads):
    # In the lattice, partners have close numbers. In the random graph, their slots collide.
    n, edges = generate(family, size, 0, density)
    head, tail, weights = zip(*edges, strict=True)
    graph = adjacency_of(Instance(Form(n, Edges(head, tail, [2 * w for w in weights]))))
    factor = Factor(graph, 32, "auto", Interrupt(seat=Seat(Crew(threads), 0)), 0)
    for _ in range(6):
        factor.iterate(12, 0.1)
        separate(factor, 7, 0.01)
    table, gammas = factor.gons(list(range(n)))
    gons = np.frombuffer(table, np.int32).reshape(-1, 7)
    assert len(np.unique(gons, axis=0)) == len(gons) > n
    expected = scipy.sparse.coo_array((np.array(weights) / -2, (head, tail)), (n, n)).toarray()
    expected += expected.T
    for gon, gamma in zip(gons, np.frombuffer(gammas), strict=True):
        vertices, signs = gon[gon >= 0] >> 1, 1 - 2 * (gon[gon >= 0] & 1)
        expected[np.ix_(vertices, vertices)] += gamma * np.outer(signs, signs)
    ends, entries, *_ = factor.dual()
    pairs, found = np.frombuffer(ends, np.int32).reshape(-1, 2), np.zeros((n, n))
    found[tuple(pairs.T)] = np.frombuffer(entries)
    assert np.allclose(found, np.triu(expected, 1), rtol=0, atol=1e-9 * factor.scale)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_renumbered_contraction_has_the_same_cuts(seed):
    instance, _ = small_graph(seed)
    rest = contract(instance, array("i", [3, 2 * 7 + 1]).tobytes(), EXACT_RULES)
    n = rest.instance.n
    other = rest.renumbered(np.random.default_rng(seed).permutation(n)[1:].tolist())
    assert other.originals != rest.originals == sorted(other.originals)
    assert [other.labels[v] for v in other.originals] == list(range(0, 2 * n, 2))
    for sides in all_points(n)[::7].astype(np.uint8):
        x = bytes(sides ^ sides[0])
        assert instance.value(other.expand(x)) == other.offset + other.instance.value(x)


@pytest.mark.parametrize(
    ("family", "size", "density", "hub"),
    [
        ("t2g", 30, 1, False),
        ("t2g", 30, 1, True),
        ("t2g", 30, 0.4, False),
        ("t2g", 30, 0.01, False),
        ("t2g", 3, 1, False),
        ("t3g", 10, 1, False),
        ("w05", 900, 0.02, True),
    ],
)
def test_the_sparse_factorisation_turns_at_the_least_eigenvalue(family, size, density, hub):
    n, edges = generate(family, size, 0, density)
    head, tail, weights = zip(*edges, *[(0, v, 1) for v in range(1, n * hub)], strict=True)
    upper = scipy.sparse.coo_array((np.array(weights, float), (head, tail)), (n, n))
    ends = np.column_stack([upper.row, upper.col]).astype(np.int32)
    dense = (upper + upper.T).toarray()
    matrix, shares = Matrix(n, ends.tobytes(), upper.data.tobytes()), np.linspace(1, 2, n)
    y = np.random.default_rng(0).normal(size=n)
    shortfall = np.linalg.eigvalsh((dense - np.diag(y)) / np.sqrt(np.outer(shares, shares)))[-1]
    assert matrix.shortfall(y, shares, 160, Interrupt()) == pytest.approx(shortfall, rel=1e-4)
    plan, graph = Dissection(matrix), adjacency_of(small_graph(1)[0])
    for name in instruction_sets():
        factor = Factor(graph, 32, name, Interrupt(), 0)
        for share in (1 - 1e-9, 1 + 1e-9):
            assert is_definite(plan, y + share * shortfall * shares, factor) == (share > 1)
        for spoilt in (np.inf, np.nan):
            assert not is_definite(plan, [*(y + 2 * shortfall * shares)[:-1], spoilt], factor)
    assert family != "t2g" or plan.widest <= 300
