"""Compile the kernel. Without a C compiler the install still works, and the same source is interpreted."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup

MODULES = ["ordering", "kruskal", "forest", "halving", "microsets", "labelling"]
MODULES += ["repair", "adjacency", "dijkstra", "cuts"]

extensions = cythonize(
    [
        Extension(f"resilienced.kernel.{name}", [f"resilienced/kernel/{name}.py"], extra_compile_args=["-O2", "-g0"])
        for name in MODULES
    ],
    build_dir="build/cython",
    compiler_directives={
        "language_level": 3,
        "boundscheck": False,
        "wraparound": False,
        "initializedcheck": False,
        "cdivision": True,
    },
)
for extension in extensions:
    extension.optional = True  # cythonize() does not carry this over.

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
