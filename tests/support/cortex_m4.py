"""Cross-compiles the steering core for a Cortex-M4, and measures it."""

import re
import subprocess
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from gyrostat.flight.steering.parameters import law_code
from support import REPOSITORY, require_program
from support.generated import qemu

SOURCES = sorted((REPOSITORY / "native" / "steering").glob("*.c"))
TARGET = ["-Os", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
WARNINGS = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Wvla", "-Werror"]


@dataclass
class Build:
    code: int  # bytes, without libm
    data: int
    outside: set  # symbols that the core needs from elsewhere
    stack: dict  # the most bytes that a call of each function needs, without libm


def deepest_stacks(graph):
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
    return Build(code, data + zeroed, set(run("nm", "-u", "core.o").split()[1::2]), deepest_stacks(graph))


CORES = {"m4": ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16"], "m7": ["-mcpu=cortex-m7", "-mfpu=fpv5-d16"]}
_LOOP = REPOSITORY / "tools" / "processor" / "folder" / "loop"
_SHIFT = 7  # each instruction then takes 128 ns, which is over three counts of SysTick


class CountedCore:
    """The steering core in QEMU. It counts each step's instructions exactly."""

    def __init__(self, folder, core, *flags):
        self._core, self._program = core, folder / "counts.elf"
        target = [*CORES[core], "-mthumb", "-mfloat-abi=hard", "-std=c99", "-fno-math-errno", "-fcallgraph-info=su"]
        bare = ["-nostartfiles", "--specs=nano.specs", "-T", _LOOP / "qemu.ld", f"-I{_LOOP}", f"-I{SOURCES[0].parent}"]
        sources = [*SOURCES, _LOOP / "qemu.c", REPOSITORY / "tests" / "native" / "steering_counts.c"]
        compiler = require_program("arm-none-eabi-gcc")
        subprocess.run([compiler, *target, *flags, *bare, *sources, "-lm", "-o", self._program], check=True, cwd=folder)
        self.stack = deepest_stacks("".join(path.read_text() for path in folder.glob("*.ci")))["gs_steering_step"]

    def instructions(self, cluster, law, angles, hdot):
        head = [*cluster.gimbal_axes.flat, *cluster.spin_axes.flat, *cluster.momenta, cluster.max_rate, law_code(law)]
        given = np.concatenate([head, np.hstack([angles, hdot]).ravel()]).tobytes()
        command = qemu(self._program, self._core, shift=_SHIFT)
        done = subprocess.run(command, input=given, capture_output=True, check=True, timeout=120)
        empty, step = np.frombuffer(done.stdout, "<u4").reshape(len(angles), 2).T.astype(float)
        return np.round((step - empty) / 2**_SHIFT)
