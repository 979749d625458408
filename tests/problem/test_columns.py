"""The compiled passes over coefficients agree with Python's exact arithmetic."""

import copy
import math
import pickle
import random
import struct
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from known_problems import NUMBERS

import biqbin
from biqbin._formats.text.scanning import scan_triples
from biqbin._formats.text.source import parse_number
from biqbin._native.integers import Integers
from biqbin._problem.columns.arithmetic import times_ratios
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.columns.decimals import shortest
from biqbin._problem.columns.polynomial import ONE, Polynomial
from biqbin._problem.expression import Expression
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._problem.numbers import exact, exact_sum
from biqbin._problem.scaling import CAPACITY, integers


def floats(r, count):
    for _ in range(count):
        yield r.gauss(0, 1)
        yield round(r.uniform(-9, 9), r.randrange(12))
        yield float(np.float32(r.random()))
        yield math.ldexp(r.choice((1, 1, 3, 2**53 - 1)), r.randint(-1074, 900))
        yield r.randrange(2**52, 2**60) * 1.0
        if math.isfinite(value := struct.unpack("d", r.randbytes(8))[0]):
            yield value


def test_a_float_is_its_shortest_decimal():
    for value in floats(random.Random(0), 15_000):
        digits, exponent = shortest(value)
        assert Decimal(digits).scaleb(exponent) == Decimal(repr(value)), value


@pytest.mark.parametrize("layout", ["r", ".17g", ".18e", ".16g", ".6f", ".20f", "+.3e", ".0f"])
def test_the_scanner_reads_numbers_as_the_parser_does(layout):
    values = [value for value in floats(random.Random(1), 700) if 1e-200 < abs(value) < 1e200]
    tokens = [repr(v) if layout == "r" else format(v, layout) for v in values]
    tokens += [
        "0.0",
        "-0",
        "5.",
        ".5",
        "1e3",
        "12.000000000000000",
        "0.000000000000000000",
        "9" * 30,
    ]
    text = "".join(f"1 2 {token}\n" for token in tokens)
    found = scan_triples(text, 0, ord(" "), parse_number)[2]
    assert [(type(v), v) for v in found] == [(type(v), v) for v in map(parse_number, tokens)]


@pytest.mark.parametrize("token", ["1e", "--1", ".", "1.5x", "1e-400", "1e400", "nan", "1 1"])
def test_the_scanner_leaves_anything_else(token):
    assert scan_triples(f"1 2 3\n1 2 {token}\n", 0, ord(" "), parse_number) is None


def test_columns_give_back_what_they_were_given():
    r = random.Random(2)
    whole = [r.choice((-1, 1)) * r.getrandbits(bits) for bits in range(1, 126) for _ in range(40)]
    mixed = [r.choice(NUMBERS)(r) for _ in range(3000)]
    for column, values in ((Integers(whole), whole), (Coefficients(mixed), mixed)):
        for twin in (column, pickle.loads(pickle.dumps(column))):
            assert [(type(v), v) for v in twin] == [(type(v), v) for v in values]
        assert (column[-1], column[3:50:7]) == (values[-1], values[3:50:7])
    assert exact_sum(mixed) == sum(map(exact, mixed))
    with pytest.raises(OverflowError):
        Integers([2**126])


def test_products_are_rounded_to_the_nearest_integer():
    r = random.Random(3)
    for _ in range(300):
        digits = [r.choice((-1, 1)) * r.getrandbits(r.randint(1, 120)) for _ in range(20)]
        p, q = r.choice(
            ((1, 2), (1, 6), (r.getrandbits(r.randint(1, 300)), r.getrandbits(400) + 1))
        )
        found = times_ratios(Coefficients(digits), [(p, q)])
        assert found == [math.floor(Fraction(d * p, q) + Fraction(1, 2)) for d in digits]


@pytest.mark.parametrize("kind", range(len(NUMBERS)))
def test_scaling_keeps_its_stated_error(kind):
    r = random.Random(kind)
    for _ in range(60):
        values = [r.choice((NUMBERS[kind], NUMBERS[kind], NUMBERS[0]))(r) for _ in range(12)]
        scaled = integers(values)
        pairs = zip(values, scaled.integers, strict=True)
        error = sum(abs(exact(value) - scaled.unit * whole) for value, whole in pairs)
        assert error == scaled.error or (scaled.change == "rounded" and error < scaled.error)
        assert sum(map(abs, scaled.integers)) < CAPACITY


def test_a_polynomial_is_the_sum_of_its_products():
    r = random.Random(4)
    for _ in range(150):
        number, total, products = r.choice(NUMBERS), Polynomial(), []
        for _ in range(3):
            first, second = (
                {i: exact(number(r)) for i in (ONE, *r.sample(range(4), 2))} for _ in "ab"
            )
            products.append((first, second, exact(r.choice(NUMBERS)(r))))
            total.add_product(*products[-1])
        expression = Expression(*total.terms())
        for x in product((0, 1), repeat=4):
            bits = [*x, 1]  # ONE is -1
            sums = [[sum(v * bits[i] for i, v in f.items()) for f in p[:2]] for p in products]
            expected = sum(a * b * p[2] for (a, b), p in zip(sums, products, strict=True))
            assert expression.at(x) == expected


def test_a_form_travels_whole():
    form = Form(
        4, Edges([0, 1], [2, 3], [2**100, -6]), Rows([Row(Edges([0], [1], [2]), -2, True)]), [2, 5]
    )
    assert Form.decode(form.encode()).to_json() == form.to_json()


def test_a_problem_can_be_copied_and_sent_to_another_process():
    problem = biqbin.Problem([[0.5, -3], [0, 1]], names="ab")
    problem.add_constraint({"a": 1.5}, "<=", 1, weight=0.25)
    for given in (
        problem,
        biqbin.Problem.colouring([("a", "b")]),
        biqbin.Problem.clique(np.eye(3)),
    ):
        for twin in (copy.deepcopy(given), pickle.loads(pickle.dumps(given))):
            assert type(twin) is biqbin.Problem
            assert biqbin.solve(twin).objective == biqbin.solve(given).objective


@pytest.mark.parametrize("separator", [" ", ",", "\t", ", "])
def test_a_large_matrix_reads_as_a_small_one_does(write, separator):
    q = np.random.default_rng(0).normal(size=(12, 12)).round(3)
    text = "".join(separator.join(map(str, row)) + "\n" for row in q.tolist())
    for titled in (text, "A title\n" + text):
        problem = biqbin.read(write(titled), problem="qubo")
        assert biqbin.solve(problem).objective == biqbin.qubo(q).objective
