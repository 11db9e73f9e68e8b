"""The generated controller beside the Python loop, and its cost on a Cortex-M4 and M7 in QEMU."""

import itertools
import shlex
import subprocess
from collections import Counter

import pytest

from gyrostat.tools import load_scenario
from gyrostat.tools.processor.generate import write_controller
from gyrostat.tools.processor.run import processor_run
from support import generated
from support.cortex_m4 import deepest_stacks
from support.sizes import FULL, sized

MOST_MEAN, MOST_WORST = 275_000, 900_000  # instructions
AIMED_MEAN = 200_000
MOST_RAM, MOST_FLASH = 64 * 1024, 128 * 1024
LIBRARY_STACK = 1024  # for libm and the soft doubles, which the compiler's call graph leaves out
FLOWN = ["student-table", "agile-pyramid", "air-bearing"]


def test_random_vehicles_fly_as_in_the_python_loop(tmp_path):
    verdicts, worst_deg, chaotic = Counter(), 0.0, {}
    for seed, scenario in itertools.islice(generated.fleet(), sized(200, 5)):
        command = generated.built(scenario, tmp_path / str(seed))
        python, controller = generated.both(scenario, command)
        apart_deg = generated.apart_deg(python, controller)
        verdicts[python.summary["status"], controller.summary["status"]] += 1
        if scenario.cmg and apart_deg > generated.AGREEMENT_DEG:
            chaotic[seed] = generated.commands_apart(scenario, command)
        else:
            worst_deg = max(worst_deg, apart_deg)
        if python.summary["status"] != controller.summary["status"] or apart_deg > generated.AGREEMENT_DEG:
            print(f"\nseed {seed}: {apart_deg:.2g}° apart; {python.summary['fault']}; {controller.summary['fault']}")
    print(f"\nverdicts {dict(verdicts)}; attitudes within {worst_deg:.2g}°; chaotic, by their commands: {chaotic}")
    assert all(one == other for one, other in verdicts)
    assert worst_deg <= generated.AGREEMENT_DEG and all(share < 1e-6 for share in chaotic.values())


@pytest.mark.parametrize("core", list(generated.BOARDS)[: sized(2, 1)])
@pytest.mark.parametrize("name", FLOWN[: sized(3, 2)])
def test_a_tick_in_qemu(tmp_path, name, core):
    """With -icount shift=0, a nanosecond is an instruction."""
    scenario = load_scenario(name, [] if FULL else [f"duration_s={sized(12, 12, 1)}"])
    write_controller(scenario, tmp_path)
    program = generated.make(tmp_path, f"{core}.elf", ARM_CFLAGS="-Os -fcallgraph-info=su")
    flash, data, zeroed = map(int, subprocess.check_output(["arm-none-eabi-size", program]).split()[6:9])
    graph = "".join(path.read_text() for path in tmp_path.glob("*.ci"))
    stack = deepest_stacks(graph)["gs_serve"] + LIBRARY_STACK
    with processor_run(scenario, shlex.join(generated.qemu(program, core))) as run:
        summary = run.fly(None)
    mean, worst, at_s = summary["processor"].values()
    print(
        f"\n{name} on the {core}: {summary['status']}; mean {mean:,}, worst {worst:,} at {at_s} s, which needs "
        f"{worst * 100 / 1e6:.0f} MHz at 100 Hz; "
        f"flash {flash + data:,}, RAM {data + zeroed + stack:,} with {stack:,} of stack"
    )
    assert summary["status"] == "pass" if FULL else summary["fault"] is None
    assert mean < MOST_MEAN and worst < MOST_WORST
    assert data + zeroed + stack <= MOST_RAM and flash + data <= MOST_FLASH
    if FULL and mean >= AIMED_MEAN:
        pytest.xfail("the mean is over its aim, since the M4 has no hardware for doubles")
