"""Builds the C kernels as one static library, and links each Cython module against it."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No -march=native: the kernels pick their instruction set at run time. No -ffast-math: the
# certificate's rounding margin assumes IEEE arithmetic.
FLAGS = ["-g0", "-fno-math-errno", "-fvisibility=hidden"]
HEADERS = sorted(str(path) for path in Path("csrc").iterdir() if path.suffix != ".c")
KERNELS = {
    "sources": sorted(map(str, Path("csrc").glob("*.c"))),
    "obj_deps": {"": HEADERS},
    "cflags": [*FLAGS, "-O3", "-ffp-contract=fast"],
}


class BuildExtensions(build_ext):
    """Also leaves the modules in the source tree, where `python -m biqbin` looks first."""

    def run(self) -> None:
        self.run_command("build_clib")
        self.parallel = self.parallel or os.cpu_count()
        super().run()
        if not self.inplace:
            self.copy_extensions_to_source()


modules = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=["csrc"],
        depends=HEADERS + KERNELS["sources"],
        extra_compile_args=[*FLAGS, "-O2"],
    )
    for path in sorted(Path("biqbin").rglob("*.pyx"))
]

setup(
    libraries=[("biqbin_kernels", KERNELS)],
    ext_modules=cythonize(
        modules,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
)
