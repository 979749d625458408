"""Cheap facts about an instance, from which engines judge whether they are worth a trial."""

from __future__ import annotations

import math

from biqbin._native.adjacency import adjacency_of
from biqbin._native.instance import Instance
from biqbin._structure.digits import proportional_classes
from biqbin._structure.memory import kept_with_instance

# From so many vertices on, and up to this mean degree, a graph counts as sparse. Below 64 vertices
# the dense engine needs only milliseconds, and past 3,000 it cannot run at all.
_SPARSE_FROM = (64, 8), (200, 22), (300, 40), (1000, 80), (3001, float("inf"))
# The norm of a vertex's weights is this many times that of equal ones, or more, if they count as
# uneven. Gaussian weights give 1.25.
_UNEVEN = 1.5
# A model is mostly linear up to this many products for each vertex.
_FEW_PRODUCTS = 3
# With more rows than this for each vertex, and with products, the simplex method is slow.
_MANY_ROWS = 5
# A sparse independent set is mostly linear too if it has more vertices than this.
_MANY_VERTICES = 400
# It is sparse up to this many conflicts for each vertex.
_FEW_CONFLICTS = 8
# The row of a helper has at most this many edges.
_HELPER_EDGES = 6
# There are many helpers if they are this share of the vertices.
_HELPER_SHARE = 0.2
# Squared equalities are looked for at these sizes. Smaller problems are enumerated, and larger ones
# are beyond meeting in the middle.
_SQUARED_VERTICES = range(24, 65)
# Where a vertex's field is fewer steps than this, the semidefinite bound is exact enough.
_HEAVY_FIELD = 100
# The library that finds a group cannot be interrupted. With this many terms a group takes 0.2 s.
_SYMMETRIC_TERMS = 50_000
# A symmetry that moves a smaller share of the vertices than this seldom meets a branching.
_ALIKE_SHARE = 0.2


def mean_degree(instance: Instance) -> float:
    return 2 * instance.edge_count / instance.n


def is_sparse(instance: Instance) -> bool:
    """Whether a problem without constraints may suit another engine better than the dense one."""
    degree = mean_degree(instance)
    return any(instance.n >= least and degree <= most for least, most in _SPARSE_FROM)


def has_hub(instance: Instance) -> bool:
    """Whether one vertex has far more neighbours than any other, as vertex 0 has in a QUBO."""
    return adjacency_of(instance).hub >= 0


def has_uneven_weights(instance: Instance) -> bool:
    """Whether a few edges at each vertex carry most of its weight, other than those of a hub."""
    mean_weight = (instance.highest - instance.lowest) / max(instance.edge_count, 1)
    even_field = mean_weight * math.sqrt(mean_degree(instance))
    return instance.typical_field > _UNEVEN * even_field and not has_hub(instance)


@kept_with_instance
def is_one_square(instance: Instance) -> bool:
    """Whether a problem without constraints depends on one weighted sum, as a partition does."""
    n = instance.n
    is_complete = n > 3 and instance.edge_count >= (n - 1) * (n - 2) // 2
    return is_complete and not instance.row_count and bool(proportional_classes(instance, 1))


@kept_with_instance
def product_count(instance: Instance) -> int:
    """The products of two variables in the objective and in all rows."""
    form = instance.form
    return form.edges.products + sum(form.rows.products)


def has_many_helpers(instance: Instance) -> bool:
    """Whether short quadratic equalities define much of the problem, as in a reduced polynomial."""
    rows = instance.form.rows.quadratic.values()
    count = sum(row.equal and len(row.edges.head) <= _HELPER_EDGES for row in rows)
    return count > _HELPER_SHARE * instance.n


def is_mostly_linear(instance: Instance) -> bool:
    """Whether a problem with constraints is of the kind that MIP solvers are made for."""
    form, products = instance.form, product_count(instance)
    if products > _FEW_PRODUCTS * form.n:
        return False
    if not form.rows:
        return form.n > _MANY_VERTICES and len(form.conflicts) <= 2 * _FEW_CONFLICTS * form.n
    return form.n >= min(products, len(form.rows) / _MANY_ROWS, 1000)


def may_be_squares(instance: Instance) -> bool:
    """Whether it is worth looking for squared equalities: they give many large weights."""
    is_heavy = instance.typical_field > _HEAVY_FIELD * instance.step
    is_dense = 4 * instance.edge_count > instance.n**2
    return (
        instance.n in _SQUARED_VERTICES and is_heavy and is_dense and not instance.form.constrained
    )


@kept_with_instance
def may_be_symmetric(instance: Instance) -> bool:
    """Whether it is worth looking for the group."""
    form = instance.form
    if (
        form.tables
        or any(form.rows.products)
        or instance.edge_count + instance.term_count > _SYMMETRIC_TERMS
    ):
        return False
    from biqbin._structure.colour_refinement import count_alike

    return count_alike(instance) >= _ALIKE_SHARE * instance.n
