import os

for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

import pytest  # noqa: E402
from generate import edge_list, generate  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def patient_preparation(monkeypatch):
    """Under any load, a solve with a short limit gets as far as its first answer."""
    monkeypatch.setattr("biqbin._solver.limits._GRACE", 600)


@pytest.fixture
def write(tmp_path):
    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def graph_file(write):
    """A dense random graph. At n = 80 its tree has tens of nodes, at n = 130 thousands."""
    return lambda n, seed=0, family="g05": write(
        edge_list(*generate(family, n, seed)), f"{family}-{n}-{seed}.txt"
    )


@pytest.fixture
def short_subtrees(monkeypatch):
    """Engines that search subtrees hand their open nodes back after a few of them."""
    for name in ("FIRST_SECONDS", "LONGEST_SUBTREE"):
        monkeypatch.setattr(f"biqbin._engines.subtree.engine.{name}", 3e-7)
    monkeypatch.setattr("biqbin._engines.onehot.engine.DIVE_PASSES", 0)
