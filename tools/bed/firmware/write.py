"""Writes a rig's whole sketch into a folder, for the Arduino IDE and for PlatformIO."""

import re
from pathlib import Path

import gyrostat.native
from gyrostat.hal.errors import InputError
from gyrostat.tools.bed.firmware.header import I2C_TIMEOUT_MS, fitted_link_header, wiring_header
from gyrostat.tools.bed.firmware.wiring_table import wiring_page
from gyrostat.tools.bed.match import check_match
from gyrostat.tools.config.board import BoardSection
from gyrostat.tools.config.files.output import new_file, output_folder
from gyrostat.tools.config.rig import Rig
from gyrostat.tools.config.scenario.root import Scenario

WIRING_PAGE = "wiring.md"
_SKETCH, _LINK = Path(__file__).with_name("sketch"), Path(gyrostat.native.__file__).with_name("link")
_SKETCH_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")  # the IDE's rule
_STM32_FLAGS = f"-DI2C_TIMEOUT_TICK={I2C_TIMEOUT_MS}"
# PlatformIO's own platforms for the ESP32 and the Pico have older or other cores than the firmware needs.
_PLATFORMS = {
    "uno": ("atmelavr", "uno"),
    "nano": ("atmelavr", "nanoatmega328new", "; For a Nano with the old bootloader, write board = nanoatmega328"),
    "mega": ("atmelavr", "megaatmega2560"),
    "esp32": (
        "https://github.com/pioarduino/platform-espressif32/releases/download/stable/platform-espressif32.zip",
        "esp32dev",
    ),
    "pico": ("https://github.com/maxgerhardt/platform-raspberrypi.git", "rpipico", "board_build.core = earlephilhower"),
    "stm32": ("ststm32", "bluepill_f103c8", f"build_flags = {_STM32_FLAGS}"),
}


def _platformio(board: BoardSection) -> str:
    platform, name, *more = _PLATFORMS[board.kind]
    name += "w" if board.kind == "pico" and board.on_wifi else ""
    lines = ["[platformio]", "src_dir = .", "", f"[env:{board.kind}]", f"platform = {platform}", f"board = {name}"]
    return "\n".join([*lines, "framework = arduino", "build_src_filter = +<*> -<.pio/>", *more, ""])


def write_firmware(scenario: Scenario, rig: Rig, folder: Path) -> list[Path]:
    """Gives the files, the sketch first."""
    if (board := rig.settings.board) is None:
        raise InputError(f"{rig.path}: board: is required; it names the microcontroller that the firmware is for")
    check_match(rig, scenario)
    if not _SKETCH_NAME.fullmatch(name := folder.resolve().name):
        raise InputError(f"--out {folder}: the Arduino IDE needs a folder name of letters, digits, _, - and . alone")
    sources = {f"{name}.ino": "gyrostat.ino", "host.h": "host_wifi.h" if board.on_wifi else "host_serial.h"}
    for same in ("parts.h", "drives.h", "speeds.h", "imu.h", f"board_{board.hardware.family}.h"):
        sources[same] = same
    sources |= {"credentials.h": "credentials.h"} if board.on_wifi else {}
    files = {file: (_SKETCH / source).read_text(encoding="utf-8") for file, source in sources.items()}
    files |= {file: (_LINK / file).read_text(encoding="utf-8") for file in ("gs_link.h", "gs_link.c")}
    files |= {"build_opt.h": _STM32_FLAGS + "\n"} if board.kind == "stm32" else {}
    files["gs_link.h"] = fitted_link_header(files["gs_link.h"], rig.settings)
    files["rig.h"] = wiring_header(rig.settings, scenario)
    files["platformio.ini"] = _platformio(board)
    files[WIRING_PAGE] = "\n".join(wiring_page(rig.settings)) + "\n"
    output_folder(folder, name, files)
    for file, text in files.items():
        with new_file(folder / file) as partial:
            partial.write_text(text, encoding="utf-8")
    return [folder / file for file in files]
