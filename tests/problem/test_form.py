import pytest

from biqbin._problem.form import Edges, Form, Row, Rows

COUNT = Row(Edges([0, 0], [1, 2], [2, -2]), 0, True)


@pytest.mark.parametrize(
    ("rows", "hard"),
    [
        ([], False),
        ([COUNT], False),
        ([COUNT, COUNT], True),
        ([COUNT._replace(equal=False)], True),
        ([Row(Edges([0, 0], [1, 2], [2, 4]), -2, True)], True),
        ([Row(Edges([0, 1], [1, 2], [2, 2]), -2, True)], True),
    ],
)
def test_only_a_single_count_is_no_hard_row(rows, hard):
    assert Form(3, Edges(), Rows(rows)).has_hard_rows == hard
