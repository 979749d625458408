"""Damage files of every format and every stored kind at random, and open them under a memory cap.

    python scripts/fuzz.py --seconds 600 [MORE SAMPLES]

A file may be read or refused. A crash, a hang or any other error is a failure, and so is a
stored file with a checksum that opens as something else than was stored.
"""

from __future__ import annotations

import argparse
import bz2
import faulthandler
import gzip
import io
import json
import logging
import lzma
import random
import resource
import shutil
import tempfile
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from generate import edge_list, generate

import biqbin
from biqbin._cli.main import main as command
from biqbin._cli.parameters import read_parameters
from biqbin._formats.names import FORMATS, WRITABLE
from biqbin._solver.conversion import convert

STORED = Path(__file__).resolve().parent.parent / "stored"
HANG = 60  # seconds
MARKS = r"""0 - x nan inf , ; " [ ] { } ( # \ \* * : < = 1e400 1e-400 . ²"""
PIECES = [
    *(piece.encode() for piece in MARKS.split()),
    *(b"", b" ", b"\n", b"\0", b"\xff", b"\x1b[2J", b"9" * 30, b"999999", b"9" * 5000),
    *(piece * 20_000 for piece in (b" ", b"[", b"\n", b"(", b",", b"- ", b"x", b"\t")),
]
TYPED = {
    "a.bqp": "2 1\nA\n1 1 1\n1 2 1\nb\n1 1\nF\n1 2 3\nc\n2 -4\n",
    "a.col": "c note\np edge 3 2\ne 1 2\ne 2 3\nn 1 5\n",
    "a.gr": "p td 3 2\n1 2\n2 3\n",
    "a.graph": "3 2 111\n1 1 2 5\n1 2 1 5 3 4\n1 3 2 4\n",
    "a.orlib": "1\n3 2\n1 3 4\n2 2 -1\n",
    "a.uai": "MARKOV\n2\n2 3\n2\n1 0\n2 0 1\n2\n0.4 0.6\n6\n0.1 0 0.3 2.5 0.2 1\n",
    "a.wcsp": "a 2 3 2 100\n3 3\n-2 0 1 7 2\n0 0 100\n2 1 3\n2 1 0 7 -1\n",
    "a.cfn": '{"problem": {"name": "a", "mustbe": "<9"}, "variables": {"u": ["x", "y"], "v": 3},\n'
    '"functions": {"f": {"scope": ["u", 1], "defaultcost": 1, "costs": ["y", 2, -4.5]}}}',
    "a.qs": "# ObjectiveOffset 8\n2 3\n1 1 -8\n1 2 2\n2 2 1\n",
    "a.coo": "# vartype=SPIN\n0 0 2.0\n0 1 6.0\n",
    "a.wcnf": "p wcnf 3 2 9\n2 1 -2 0\n9 -1 -3 0\n",
    "a.opb": "* #constraint= 1\nmin: -1 x1 +7 x1 ~x2 ;\n+5 ~x1 +4 x2 >= 4 ;\n",
    "a.qplib": "a\nQBB\nminimize\n3\n1\n3 3 4\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n0\n",
    "b.lp": "max\n 2 a + y + [ 2 a * b ]/2\nst\n r: 1 <= a + b <= 2\n a - y = 0\nbin\n a b\nend\n",
    "c.lp": "max\n r + a * b * c\nst\n e + n = 2\nbounds\n 2 <= n <= 5\ngen\n n\nbin\n a b c\n"
    "semi\n n\nsos\n s: S1:: a:1 n:2\ngeneral constraints\n g: r = MAX ( n , b , 1 )\nend\n",
    "b.mps": "ROWS\n N c\nCOLUMNS\n M 'MARKER' 'INTORG'\n x c 1\n y c 2\n r c -1\n"
    "BOUNDS\n SC B x 4\n UP B r 9\nSOS\n S1 s\n x 1\n y 2\nGENCONS\n ABS g\n r\n x\nENDATA\n",
    "a.nl": "g3 1 1 0\n2 1 1\n0 1\n0 0\n0 2 0\n0 0\n0 0 0 0 2\n2 0\n0 0\n0 0 0 0 0\nC0\nn0\n"
    "O0 1\no2\nv0\no5\nv1\nn2\nx1\n0 1\nr\n1 3\nb\n0 0 1\n0 -1 2\nk1\n1\nJ0 2\n0 1\n1 1\n",
    "a.wbo": "soft: 9 ;\n[2] +1 x1 >= 1 ;\n+1 x1 +1 x2 = 1 ;\n",
    "b.wcnf": "p wcnf+ 3 3 99\n4 1 0\n99 1 2 3 <= 2\n5 w 2*1 3*-2 >= 2\n",
    "a.LG": "MARKOV\n1\n3\n1\n1 0\n3\n-1.5 -inf 4\n",
    "b.wcsp": "a 2 2 2 9\n2 2\n2 0 1 -1 salldiff var 9\n2 0 1 -1 knapsack 2 2 1\n",
    "b.cfn": '{"problem": {"name": "a", "mustbe": "<9"}, "variables": {"u": 2, "v": 2},\n'
    '"functions": {"f": {"scope": [0, 1], "type": "knapsack",\n'
    '"params": {"capacity": 2, "weights": [2, 1]}}}}',
    "a.csv": ",source,target,weight\n0,Oslo,New York,2\n1,Oslo,Bern,3\n",
    "b.csv": ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
    "b.qubo": "c scale : 2.0\nc offset : 5\np qubo 0 2 1 1\n0 0 -1\n0 1 3\n",
    "c.json": '{"variable_ids": [3, 7], "variable_domain": "spin", "scale": 2, "offset": 1,\n'
    '"linear_terms": [{"id": 3, "coeff": 1}],\n'
    '"quadratic_terms": [{"id_tail": 3, "id_head": 7, "coeff": -2}]}\n',
    "a.toml": "seed = 1\ntime_limit = '1:00'\n",
    "a.params": "root = 0\nuse_diff = 1\n",
}


def write_samples(folder: Path) -> None:
    import dimod
    import networkx
    import numpy
    import scipy.io
    import scipy.sparse

    for name, text in TYPED.items():
        (folder / name).write_text(text)
    graph, edges = networkx.petersen_graph(), edge_list(*generate("w05", 9, 0)).encode()
    networkx.set_edge_attributes(graph, 2.5, "weight")
    matrix = networkx.to_numpy_array(graph)
    problem = biqbin.Problem(matrix[:4, :4], [1, -2, 3, -4], 5)
    problem.add_constraint([1, 2, 3, 4], "<=", 5)
    for form in WRITABLE:
        (folder / f"ours.{form}").write_text("\n".join(convert(problem, form)[0]) + "\n")
    for suffix, pack in (
        ("txt", bytes),
        ("gz", gzip.compress),
        ("xz", lzma.compress),
        ("bz2", bz2.compress),
    ):
        (folder / f"a.{suffix}").write_bytes(pack(edges))
    networkx.write_edgelist(graph, folder / "a.edgelist")
    networkx.write_graphml(graph, folder / "a.graphml")
    networkx.write_gml(graph, folder / "a.gml")
    (folder / "a.json").write_text(json.dumps(networkx.node_link_data(graph)))
    numpy.save(folder / "a.npy", matrix)
    numpy.savetxt(folder / "dense.txt", matrix, "%g")
    scipy.sparse.save_npz(folder / "a.npz", scipy.sparse.csr_array(matrix), compressed=False)
    scipy.io.mmwrite(folder / "a.mtx", scipy.sparse.coo_array(matrix))
    scipy.io.mmwrite(folder / "b.mtx", matrix)
    bqm = dimod.BQM({"a": 1, "b": 2}, {("a", "b"): -4}, 3, "SPIN")
    cqm = dimod.CQM.from_bqm(bqm)
    cqm.add_constraint(bqm, "<=", 2, label="row")
    (folder / "b.json").write_text(json.dumps(bqm.to_serializable()))
    (folder / "a.bqm").write_bytes(bqm.to_file().read())
    (folder / "a.cqm").write_bytes(cqm.to_file().read())


def write_stored(folder: Path) -> None:
    problem = biqbin.read(STORED / "graph.txt")
    result = biqbin.solve(
        problem, node_limit=2, checkpoint=folder / "checkpoint.h5", proof=folder / "proof.h5"
    )
    for part in (folder / "proof.h5.parts").iterdir():
        shutil.copy(part, folder / ("journal-head" if part.suffix == ".json" else "journal-part"))
    result.save(folder / "result.json")
    result.save(folder / "result.h5")
    for name in ("proof-1.h5", "proof-2.h5", "result-1.h5", "result-1.json", "checkpoint-1.h5"):
        shutil.copy(STORED / name, folder)


def damaged(data: bytes, r: random.Random) -> bytes:
    for _ in range(r.choice((1, 1, 2, 5))):
        at, way = r.randrange(min(len(data), r.choice((600, 9000, 10**9))) or 1), r.random()
        if way < 0.4:
            data = data[:at] + bytes([r.randrange(256)]) + data[at + 1 :]
        elif way < 0.85:
            data = data[:at] + r.choice(PIECES) + data[at + r.choice((0, 1, 2, 8, 10**9)) :]
        else:
            lines = data.split(b"\n")
            lines[r.randrange(len(lines))] = r.choice(lines)
            data = b"\n".join(lines)
    return data


def open_input(path: Path, r: random.Random) -> None:
    if path.suffix in (".toml", ".params"):
        read_parameters(str(path), {})
        return
    form = r.choice(FORMATS) if r.random() < 0.1 else None
    problem = biqbin.read(
        path, form, problem=r.choice((None, None, None, "qubo", "ising", "cover"))
    )
    if problem.size < 30:
        biqbin.solve(problem, node_limit=1)


def open_stored(path: Path, original: Path) -> None:
    problem, kind = biqbin.read(STORED / "graph.txt"), original.name
    if kind.startswith("result"):
        assert biqbin.Result.load(path) == biqbin.Result.load(original) or "-1" in kind
    elif kind.startswith("proof"):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as log:
            status = command(["verify", str(STORED / "graph.txt"), str(path)])
        assert status == 2 or out.getvalue(), log.getvalue()
        assert status or "-1" in kind or path.read_bytes() == original.read_bytes()
        if status:
            raise biqbin.InputError(str(path))
    elif kind.startswith("journal"):
        parts = Path(f"{path}.parts")
        shutil.rmtree(parts, ignore_errors=True)
        shutil.copytree(original.with_name("proof.h5.parts"), parts)
        path.rename(next(parts.glob("*.json" if kind == "journal-head" else "*.steps")))
        biqbin.solve(problem, resume=original.with_name("checkpoint.h5"), proof=path, node_limit=1)
    else:
        biqbin.solve(problem, resume=path, node_limit=1)
        assert path.read_bytes() == original.read_bytes()


def fuzz(seed: int, count: int, seconds: float, more: list[Path], stored: bool) -> Counter[str]:
    outcomes, deadline = Counter[str](), time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "samples")
        folder.mkdir()
        (write_stored if stored else write_samples)(folder)
        samples = sorted(filter(Path.is_file, folder.iterdir())) + more
        for turn in range(seed, seed + count):
            if time.monotonic() > deadline:
                break
            r, sample = random.Random(turn), samples[turn % len(samples)]
            path = Path(scratch, sample.name)
            path.write_bytes(damaged(sample.read_bytes(), r))
            faulthandler.dump_traceback_later(HANG, exit=True, file=2)
            try:
                open_stored(path, sample) if stored else open_input(path, r)
                outcomes["opened"] += 1
            except Exception as error:
                named = str(path) in str(error) or "33 digits" in str(error)
                clear = isinstance(error, biqbin.InputError) and named
                outcomes["refused" if clear else "FAILED"] += 1
                if not clear:
                    print(f"seed {turn}, {sample.name}: {type(error).__name__}: {error!s:.200}")
            finally:
                faulthandler.cancel_dump_traceback_later()
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("samples", nargs="*", type=Path, help="more inputs to damage")
    parser.add_argument(
        "--stored", action="store_true", help="results, proofs, journals, checkpoints"
    )
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--memory", type=int, default=3000, help="the cap, in MB")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (options.memory << 20,) * 2)
    logging.getLogger("biqbin").disabled = True
    outcomes = fuzz(options.seed, 10**9, options.seconds, options.samples, options.stored)
    print(dict(outcomes))
    raise SystemExit(outcomes["FAILED"] > 0)


if __name__ == "__main__":
    main()
