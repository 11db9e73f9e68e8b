"""Cross-compiles the steering core for a Cortex-M4, and measures it."""

import re
import subprocess
from dataclasses import dataclass
from graphlib import TopologicalSorter

from support import REPOSITORY, require_program

SOURCES = sorted((REPOSITORY / "native" / "steering").glob("*.c"))
TARGET = ["-Os", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
WARNINGS = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Wvla", "-Werror"]


@dataclass
class Build:
    code: int  # bytes, without libm
    data: int
    outside: set  # symbols that the core needs from elsewhere
    stack: dict  # the most bytes that a call of each function needs, without libm


def _deepest_stacks(graph):
    """Raises an error on recursion, a call through a pointer or a frame of unknown size."""
    assert "dynamic" not in graph and "__indirect_call" not in graph
    frames = {name: int(size) for name, size in re.findall(r'title: "([^"]+)" label: "[^"]*\\n(\d+) bytes', graph)}
    calls = {name: set() for name in frames}
    for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
        calls[caller].add(callee)
    depth = {}
    for name in TopologicalSorter(calls).static_order():
        depth[name] = frames.get(name, 0) + max((depth[callee] for callee in calls.get(name, ())), default=0)
    return {name: size for name, size in depth.items() if name.startswith("gs_")}


def cross_compile(folder, *flags):
    prefix = require_program("arm-none-eabi-gcc").removesuffix("gcc")

    def run(tool, *arguments):
        return subprocess.check_output([prefix + tool, *arguments], cwd=folder, text=True)

    run("gcc", *TARGET, *WARNINGS, *flags, "-fcallgraph-info=su", "-c", *SOURCES)
    run("ld", "-r", *(f"{source.stem}.o" for source in SOURCES), "-o", "core.o")
    code, data, zeroed = map(int, run("size", "core.o").splitlines()[1].split()[:3])
    graph = "".join(path.read_text() for path in folder.glob("*.ci"))
    return Build(code, data + zeroed, set(run("nm", "-u", "core.o").split()[1::2]), _deepest_stacks(graph))
