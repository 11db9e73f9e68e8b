"""The firmware on a Nano in simavr flies the whole of `student-table`, through its pins and I²C alone."""

import pytest

from support.boards import DRIVES
from support.simavr import NanoBed
from support.sizes import TINY, some

CHANGES = ["duration_s=2", "guidance.slews=[]", "require={}"] if TINY else []
HOLDS = {0: (1, 2)} if TINY else {90: (9, 20), -30: (28, 40)}  # each yaw, and when it is held


@pytest.mark.parametrize("drive", some(DRIVES, 2))
def test_the_students_table(tmp_path, monkeypatch, drive):
    bed = NanoBed(tmp_path, monkeypatch, drive, CHANGES)
    status, built = bed.fly()["status"], bed.avr.built
    worst = max(bed.errors_deg([0, 0, yaw_deg], *span_s).max() for yaw_deg, span_s in HOLDS.items())
    print(f"{drive}: holds {worst:.2f}°; {built.flash_bytes} bytes of flash, {bed.avr.spare_ram} of RAM never used")
    assert status == "pass" and worst < 0.55 and bed.avr.spare_ram > 900
