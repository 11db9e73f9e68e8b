"""Rig files with a `[board]`."""

from gyrostat.tools.config.rig import load_rig

DUTY = "pins = { pwm = 9, direction = 8, encoder = [2, 3] }, counts_per_turn = 48"
STEPPER = "pins = { step = 9, direction = 8 }"
ESC = "pins = { pulse = 9 }"
# Each with its changes to `student-table`.
DRIVES = {
    "duty": (DUTY, []),
    "no tachometer": ("pins = { pwm = 9, direction = 8 }", ["wheels.tachometer=false"]),
    "stepper": (STEPPER, ["wheels.command=speed", "wheels.tachometer=false", "wheels.dead_band=0"]),
    "esc": (ESC, ["wheels.reversible=false", "wheels.tachometer=false"]),
}


def board_rig(folder, wheel, more="", kind="nano", enable=7, chip="mpu6050", imu="", board="port = 'port'"):
    lines = [
        "format = 1",
        f"board = {{ kind = '{kind}', {board}{'' if enable is None else f', enable_pin = {enable!r}'} }}",
        f"imu = {{ driver = 'board', chip = '{chip}'{imu and ', '}{imu} }}",
        wheel and f"wheel = [{{ driver = 'board', {wheel} }}]",
        more,
    ]
    (folder / "rig.toml").write_text("\n".join(lines))
    return load_rig(folder / "rig.toml")
