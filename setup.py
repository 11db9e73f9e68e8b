"""Maps the top-level folders into the `gyrostat` package and builds its C extension."""

import os
import runpy
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from setuptools import find_packages, setup
from setuptools.command.build_ext import build_ext

LAYERS = ("flight", "hal", "native", "sim", "tools")
DATA_SUFFIXES = ("c", "h", "ino", "ld", "md", "mk", "pyi", "toml", "shc", "css", "js", "html")
SOURCES = runpy.run_path("native/sources.py")


class BuildCore(build_ext):
    def build_extensions(self) -> None:
        for extension in self.extensions:
            if self.compiler.compiler_type == "msvc":  # its C library holds the maths functions
                extension.extra_compile_args += SOURCES["MSVC_FLAGS"]
            else:
                extension.extra_compile_args += SOURCES["COMPILER_FLAGS"]
                extension.libraries.append("m")
        if self.compiler.compiler_type != "msvc":  # which sets itself up in its first call, so cannot be shared
            self._compile_on_every_core()
        super().build_extensions()

    def _compile_on_every_core(self) -> None:
        """setuptools runs extensions in parallel, but not the files of one."""
        compile_in_turn = self.compiler.compile

        def compile_at_once(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_in_turn([source], **options)[0], sources))

        self.compiler.compile = compile_at_once


setup(
    package_dir={"gyrostat": "package"} | {f"gyrostat.{layer}": layer for layer in LAYERS},
    packages=["gyrostat"]
    + [f"gyrostat.{layer}" for layer in LAYERS]
    + [f"gyrostat.{layer}.{name}" for layer in LAYERS for name in find_packages(layer)],
    package_data={"": ["py.typed", *(f"**/*.{suffix}" for suffix in DATA_SUFFIXES)]},
    include_package_data=False,
    cmdclass={"build_ext": BuildCore},
    cffi_modules=["native/build.py:builder"],
)
