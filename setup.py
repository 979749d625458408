"""Builds the C kernels as static libraries, and links each Cython module against them."""

import os
import platform
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

# No -march=native: the kernels pick their instruction set at run time. No -ffast-math: the
# certificate's rounding margin assumes IEEE arithmetic.
FLAGS = ["-g0", "-fno-math-errno", "-fvisibility=hidden"]
# scripts/sanitize.sh asks for one of these.
SANITIZE = {
    "address": ["-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover", "-fno-wrapv"],
    "thread": ["-g1", "-fsanitize=thread"],
}.get(os.environ.get("BIQBIN_SANITIZE", ""), [])
# These are the flags of the kernels for x86-64, by the number of floats in a vector.
X86_FLAGS = {
    8: ["-mavx2", "-mfma"],
    16: ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma"],
}
C_FILES = sorted(path for path in Path("csrc").rglob("*") if path.is_file())


def instruction_sets():
    """The flags for each set of kernels. A universal build on macOS compiles each file for ARM and
    for x86-64 in one command, whichever of them it runs on, so its flags must name their half."""
    given = os.environ.get("ARCHFLAGS") or sysconfig.get_config_var("CFLAGS") or ""
    targets = set(re.findall(r"-arch\s+(\S+)", given)) or {platform.machine()}
    if not targets & {"x86_64", "amd64"}:
        return {4: []}
    only_x86 = ["-Xarch_x86_64"] if len(targets) > 1 else []
    return {4: []} | {
        lanes: [word for flag in flags for word in (*only_x86, flag)]
        for lanes, flags in X86_FLAGS.items()
    }


def beside(folder):
    """What code in a folder of csrc/, or in the package that mirrors it, is built from."""
    return [str(path) for path in C_FILES if path.parent in (folder, Path("csrc", "native"))]


def library(name, sources, flags):
    """`sources` maps each C file to its folder."""
    about = {"sources": list(sources), "include_dirs": ["csrc"]}
    about["obj_deps"] = {source: beside(folder) for source, folder in sources.items()}
    return name, about | {"cflags": [*FLAGS, *SANITIZE, "-O3", "-ffp-contract=fast", *flags]}


def kernel_sources(lanes):
    """A C file for each kernels.inc, so that each instruction set gets objects of its own."""
    for path in (path for path in C_FILES if path.name == "kernels.inc"):
        source = Path("build", "kernels", f"{path.parent.name}_{lanes}.c")
        text = f'#define LANES {lanes}\n#include "{path.relative_to("csrc").as_posix()}"\n'
        if lanes in X86_FLAGS:
            text = f"#ifdef __x86_64__\n{text}#endif\n"
        if not source.exists() or source.read_text() != text:
            source.parent.mkdir(parents=True, exist_ok=True)
            source.write_text(text)
        yield str(source), path.parent


libraries = [
    *(library(f"biqbin_{n}", dict(kernel_sources(n)), f) for n, f in instruction_sets().items()),
    library("biqbin_plain", {str(p): p.parent for p in C_FILES if p.suffix == ".c"}, []),
]


class BuildLibraries(build_clib):
    """Builds the libraries side by side. They share no object file."""

    def build_libraries(self, libraries) -> None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(super().build_libraries, ([library] for library in libraries)))


class BuildExtensions(build_ext):
    """Also leaves the modules in the source tree, where `python -m biqbin` looks first."""

    def run(self) -> None:
        self.run_command("build_clib")
        self.parallel = self.parallel or os.cpu_count()
        super().run()
        if not self.inplace:
            self.copy_extensions_to_source()


def optimisation(path):
    """Two engines have many short loops in Cython, which -O3 unrolls and vectorises."""
    return "-O3" if path.parent.name in ("dense", "convex") else "-O2"


modules = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=["csrc"],
        depends=beside(Path("csrc", *(part.lstrip("_") for part in path.parent.parts[1:]))),
        # Cython can cast a truth value to an object, which then crashes.
        extra_compile_args=[*FLAGS, *SANITIZE, optimisation(path), "-Werror=int-to-pointer-cast"],
        extra_link_args=["-pthread", *SANITIZE],
    )
    for path in sorted(Path("biqbin").rglob("*.pyx"))
]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
}

if __name__ == "__main__":  # On macOS, Cython's processes import this file again.
    setup(
        libraries=libraries,
        ext_modules=cythonize(
            modules,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=os.cpu_count(),
        ),
        cmdclass={"build_clib": BuildLibraries, "build_ext": BuildExtensions},
    )
