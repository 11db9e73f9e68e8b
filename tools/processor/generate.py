"""Writes a scenario's controller as a folder of C99."""

from pathlib import Path

from msgspec.structs import replace

from gyrostat.tools.config.files.output import new_file, output_folder
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.processor.constants import Constants
from gyrostat.tools.processor.kernels import declared_types, read_kernels
from gyrostat.tools.processor.parts import Parts
from gyrostat.tools.processor.readme import readme
from gyrostat.tools.processor.scope import check_scope

_FOLDER = Path(__file__).with_name("folder")


def controller_files(scenario: Scenario) -> dict[str, str]:
    """The text of each, by its path in the folder."""
    check_scope(scenario)
    # A controller has no end, so it gets the slews after `duration_s` too.
    last_s = max((slew.at_s for slew in scenario.guidance.slews), default=0.0)
    parts = Parts.of(replace(scenario, duration_s=max(scenario.duration_s, last_s + 1 / scenario.rate_hz)))
    kernels = read_kernels(parts.kernels, parts.sizes)
    unused = "gs_wheels.c" if parts.has_gimbals else "gs_cmgs.c"
    own = [path for pattern in ("*.[ch]", "loop/*.*") for path in sorted(_FOLDER.glob(pattern)) if path.name != unused]
    files = {path.relative_to(_FOLDER).as_posix(): path.read_text(encoding="utf-8") for path in own}
    files["Makefile"] = (_FOLDER / "Makefile.mk").read_text(encoding="utf-8")
    files["README.md"] = readme((_FOLDER / "README.md").read_text(encoding="utf-8"), parts)
    return files | Constants(parts, declared_types(kernels)).files() | kernels


def write_controller(scenario: Scenario, folder: Path) -> list[Path]:
    files = controller_files(scenario)
    output_folder(folder, scenario.name, files)
    for name, text in files.items():
        with new_file(folder / name) as partial:
            partial.write_text(text, encoding="utf-8")
    return [folder / name for name in files]
