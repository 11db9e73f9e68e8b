"""The firmware on a Nano in simavr flies the whole of `student-table`, through its pins and I²C alone."""

import pytest

from support.boards import DRIVES
from support.simavr import NanoBed


@pytest.mark.parametrize("drive", DRIVES)
def test_the_students_table(tmp_path, monkeypatch, drive):
    bed = NanoBed(tmp_path, monkeypatch, drive)
    status, built = bed.fly()["status"], bed.avr.built
    worst = max(bed.errors_deg([0, 0, 90], 9, 20).max(), bed.errors_deg([0, 0, -30], 28, 40).max())
    print(f"{drive}: holds {worst:.2f}°; {built.flash_bytes} bytes of flash, {bed.avr.spare_ram} of RAM never used")
    assert status == "pass" and worst < 1 and bed.avr.spare_ram > 300
