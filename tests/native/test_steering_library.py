"""The steering core as a C library, away from Python."""

import ctypes
import re
import subprocess

import numpy as np
import pytest

from gyrostat.flight.steering import Steering
from gyrostat.flight.steering.parameters import LAWS, law_code
from support import REPOSITORY, require_program
from support.cortex_m4 import SOURCES, cross_compile
from support.steering import many_clusters

PRECISIONS = pytest.mark.parametrize("precision", [[], ["-DGS_SINGLE"]], ids=["double", "single"])
EXAMPLE = REPOSITORY / "examples" / "steer_from_c.c"


def build(folder, *arguments):
    program = folder / "program"
    command = [require_program("gcc", "cc"), f"-I{SOURCES[0].parent}", *arguments, *SOURCES, "-lm", "-o", program]
    subprocess.run(command, check=True)
    return program


@PRECISIONS
def test_the_example_builds_with_a_plain_compiler_line_and_escapes(tmp_path, precision):
    printed = subprocess.check_output(build(tmp_path, *precision, EXAMPLE), text=True)
    assert printed == "99 % of saturation at 2.48 s\n"


@PRECISIONS
def test_properties_hold_under_the_sanitizers(tmp_path, precision):
    checks = ["-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero", "-fno-sanitize-recover=all"]
    program = build(tmp_path, *precision, *checks, REPOSITORY / "tests" / "native" / "steering_properties.c")
    result = subprocess.run(program, capture_output=True, text=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert (result.returncode, result.stdout, result.stderr) == (0, "3000 cases passed\n", "")


def test_single_precision_agrees_with_double(tmp_path):
    single = ctypes.CDLL(build(tmp_path, "-DGS_SINGLE", "-shared", "-fPIC"))
    geometry, state = ctypes.create_string_buffer(4096), ctypes.create_string_buffer(4096)
    random = np.random.default_rng(0)

    def floats(values):
        return (ctypes.c_float * np.size(values))(*np.ravel(values))

    for cluster in many_clusters(max_rate=2.5):
        arrays = map(floats, (cluster.gimbal_axes, cluster.spin_axes, cluster.momenta))
        assert single.gs_cluster_init(geometry, cluster.units, *arrays, ctypes.c_float(2.5)) == 0
        for law in list(LAWS) * 10:
            angles, hdot = floats(random.uniform(-3, 3, cluster.units)), floats(random.normal(size=3))
            rates = floats(np.zeros(cluster.units))
            assert single.gs_steering_init(state, geometry, law_code(law), None) == 0
            assert single.gs_steering_step(state, angles, hdot, ctypes.c_float(1), rates) == 0
            assert list(rates) == pytest.approx(Steering(cluster, law).step(angles[:], hdot[:], 1), abs=2e-4)


def test_on_a_cortex_m4_it_needs_no_allocator_no_globals_and_no_doubles(tmp_path):
    built = cross_compile(tmp_path, "-DGS_SINGLE")
    assert built.outside <= {"sinf", "cosf", "expf", "logf", "sqrtf", "memcpy", "memset"}
    assert built.data == 0
    assert built.code < 19_500 and 1000 < max(built.stack.values()) < 4500  # as the manual promises


def test_every_loop_is_a_counted_one():
    for path in SOURCES[0].parent.glob("*.[ch]"):
        code = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL)
        assert not re.search(r"\b(while|goto)\b", code), path
        for header in re.findall(r"\bfor \((.*?;.*?;.*?)\) ", code):
            assert re.fullmatch(r"(?:int|long|unsigned) (\w+) = [^;]+; [^;]*\b\1 (<|<=|>=) [^;]+; \1(\+\+|--)", header)
