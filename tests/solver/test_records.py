"""Our cheap records must pass for the standard library's, since `Result` is a public dataclass."""

from __future__ import annotations

import copy
import dataclasses
import inspect
import pickle

import pytest

import biqbin
from biqbin._records import NamedTuple, dataclass, field, replace


class Pair(NamedTuple):
    first: int
    second: str = "b"


@dataclass(slots=True)
class Bag:
    size: int
    items: list = field(default_factory=list)


def test_a_result_is_a_frozen_dataclass():
    result = biqbin.qubo([[1, -3], [0, 1]])
    assert dataclasses.is_dataclass(result) and dataclasses.asdict(result)["x"] == [1, 1]
    assert dataclasses.replace(result, seed=5).seed == 5
    assert pickle.loads(pickle.dumps(result)) == copy.deepcopy(result) == result
    assert result != replace(result, seed=5)
    assert repr(result).startswith("Result(status='optimal', sense='min', objective=-1,")
    assert "history" not in repr(result)
    names = [entry.name for entry in dataclasses.fields(result)]
    assert names == list(inspect.signature(biqbin.Result).parameters)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 1


def test_a_standard_dataclass_can_extend_a_public_one():
    @dataclasses.dataclass(frozen=True)
    class Named(biqbin.Progress):
        name: str = ""

    named = Named(1.0, 2, 3, None, None, None, 4, name="mine")
    assert (named.busy, named.estimated_nodes, named.name) == (4, None, "mine")
    assert list(inspect.signature(Named).parameters)[-1] == "name"
    assert len({named, dataclasses.replace(named)}) == 1


def test_each_instance_gets_a_default_of_its_own():
    first, second = Bag(1), Bag(size=1)
    first.items.append(7)
    assert (second.items, Bag(1, [7])) == ([], first)
    with pytest.raises(TypeError, match="unhashable"):
        hash(first)


def test_a_named_tuple_is_a_tuple_with_names():
    pair = Pair(1)
    assert pair == (1, "b") == Pair(second="b", first=1) == pickle.loads(pickle.dumps(pair))
    assert (pair.first, pair._replace(first=2)._asdict()) == (1, {"first": 2, "second": "b"})
    assert repr(pair) == "Pair(first=1, second='b')"
    with pytest.raises(TypeError, match="third"):
        pair._replace(third=1)


@pytest.mark.parametrize("kind", [Pair, Bag])
def test_wrong_arguments_are_refused(kind):
    first = "first" if kind is Pair else "size"
    for values, named in (((), {}), ((1, 2, 3), {}), ((1,), {"other": 2}), ((1,), {first: 2})):
        with pytest.raises(TypeError, match=kind.__name__):
            kind(*values, **named)
