"""The link's C as a user takes it: copied out of the project, and built with other compilers."""

import shutil
import subprocess

import pytest

from support import REPOSITORY, require_program

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]


@pytest.fixture
def build(tmp_path):
    shutil.copytree(REPOSITORY / "native/link", tmp_path, dirs_exist_ok=True)
    return lambda *command: subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_it_builds_for_a_cortex_m0_with_no_globals_and_no_library(build):
    compiler = require_program("arm-none-eabi-gcc")
    build(compiler, "-std=c99", "-mcpu=cortex-m0", "-mthumb", "-Os", "-Wconversion", *STRICT, "-c", "gs_link.c")
    symbols = [line.split()[-2:] for line in build(require_program("arm-none-eabi-nm"), "gs_link.o").splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtUr")
    assert {name for kind, name in symbols if kind == "U" and not name.startswith("__")} <= {"memcpy", "memset"}
