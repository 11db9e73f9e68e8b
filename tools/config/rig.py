"""The rig file: which device is on which port, and how it is mounted."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from gyrostat.hal.address import scheme_of
from gyrostat.hal.ports import MAX_PIEZOS, MAX_UNITS
from gyrostat.native import lib
from gyrostat.tools.config.board import (
    BoardSection,
    PinUse,
    Stage,
    check_pins,
    pin_uses,
)
from gyrostat.tools.config.files.schema import BadKey, Section, convert, doc
from gyrostat.tools.config.files.toml_file import read_toml
from gyrostat.tools.config.format_version import check_format
from gyrostat.tools.config.plugins import anchor_plugin, is_plugin
from gyrostat.tools.config.rig_actuators import (
    DrivenSection,
    GimbalSection,
    MassSection,
    MotorSection,
    OutputSection,
    PiezoSection,
    RodSection,
    RotorSection,
    ThrusterSection,
    WheelSection,
)
from gyrostat.tools.config.rig_devices import SLCAN, AttitudeSection, DeviceSection, ImuSection

FORMAT = 1


class RigSection(Section, kw_only=True):
    format: Annotated[int, doc("The version of this file's format: 1.")]
    heading: Annotated[
        Literal["arming", "enu"],
        doc(
            "Yaw 0 is the heading at arming, or east (needs a source of heading). At arming, a table whose axis leans "
            "takes the scenario's heading."
        ),
    ] = "arming"
    watchdog_s: Annotated[float, doc("How long devices go on without a command.", ge=0.04, le=0.26)] = 0.24
    arming_timeout_s: Annotated[
        float, doc("How long to wait for the estimator to settle and the rotors to reach speed.", gt=0, le=3600)
    ] = 120.0
    board: Annotated[BoardSection, doc("A microcontroller that runs the firmware of `gyrostat firmware`.")] | None = (
        None
    )
    imu: Annotated[ImuSection, doc("The inertial sensor.")]
    attitude: Annotated[AttitudeSection, doc("A second sensor, which measures attitude alone.")] | None = None
    wheel: Annotated[tuple[WheelSection, ...], doc("Each wheel, in the scenario's order.", max_length=MAX_UNITS)] = ()
    gimbal: Annotated[tuple[GimbalSection, ...], doc("Each CMG's gimbal, likewise.", max_length=MAX_UNITS)] = ()
    rotor: Annotated[tuple[RotorSection, ...], doc("Each CMG's rotor, likewise.", max_length=MAX_UNITS)] = ()
    rod: Annotated[tuple[RodSection, ...], doc("Each magnetorquer, likewise.", max_length=MAX_UNITS)] = ()
    thruster: Annotated[tuple[ThrusterSection, ...], doc("Each valve or fan, likewise.", max_length=MAX_UNITS)] = ()
    piezo: Annotated[tuple[PiezoSection, ...], doc("Each piezo's amplifier, likewise.", max_length=MAX_PIEZOS)] = ()
    mass: Annotated[tuple[MassSection, ...], doc("Each motorised balance mass, likewise.", max_length=MAX_UNITS)] = ()

    def __post_init__(self) -> None:
        if self.wheel and (self.gimbal or self.rotor):
            raise BadKey("wheel", "a rig has wheels or CMGs, not both")
        if len(self.gimbal) != len(self.rotor):
            raise BadKey("rotor", f"each of the {len(self.gimbal)} gimbals needs one, but there are {len(self.rotor)}")
        if self.heading == "enu" and not (self.imu.magnetometer or self.imu.onboard_attitude or self.attitude):
            raise BadKey("heading", '"enu" needs [attitude], or imu.magnetometer or imu.onboard_attitude to be true')
        if self.attitude and self.imu.onboard_attitude:
            raise BadKey("imu.onboard_attitude", "a rig has one source of attitude; remove this or [attitude]")
        if self.attitude and self.attitude.world_yaw_deg and self.heading != "enu":
            raise BadKey("attitude.world_yaw_deg", 'applies only with heading = "enu"')
        self._check_board()

    def _check_board(self) -> None:
        wired = dict(self.on_board())
        if self.board is None:
            for key in wired:
                raise BadKey("board", f'is required, since {key} has driver = "board"')
            return
        if not wired:
            raise BadKey("board", 'nothing is wired to it; write driver = "board" in each device that is')
        if self.board.enable_pin is not None and all(
            device.pins is None or device.pins.enable is not None for _, device in self.board_drives()
        ):
            raise BadKey("board.enable_pin", "no drive uses it; remove it")
        for kinds, most, names in (
            (OutputSection, lib.GS_LINK_MAX_OUTPUTS, "rods, thrusters and piezos"),
            (GimbalSection | MassSection, lib.GS_LINK_MAX_CHANNELS, "gimbals and masses"),
        ):
            if sum(isinstance(device, kinds) for device in wired.values()) > most:
                raise BadKey("board", f"drives at most {most} {names}")
        for key, device in wired.items():
            centred = device.pins if isinstance(device, PiezoSection) and device.stage == Stage.PWM else None
            if centred and centred.enable is None and self.board.enable_pin is None:
                raise BadKey(f"{key}.pins", "with pwm alone, a low pin is full negative voltage; add an enable pin")
        check_pins(self.board.hardware, self.pin_uses())

    def on_board(self) -> Iterator[tuple[str, DeviceSection]]:
        return ((key, device) for key, device in self.devices() if device.driver == "board")

    def board_drives(self) -> Iterator[tuple[str, DrivenSection]]:
        return ((key, device) for key, device in self.on_board() if isinstance(device, DrivenSection))

    def pin_uses(self) -> Iterator[PinUse]:
        assert self.board is not None
        return pin_uses(self.board, ((key, getattr(device, "pins", None)) for key, device in self.on_board()))

    def devices(self) -> Iterator[tuple[str, DeviceSection]]:
        """Each entry with its key, such as `wheel[2]`."""
        yield "imu", self.imu
        if self.attitude:
            yield "attitude", self.attitude
        for kind in ("wheel", "gimbal", "rotor", "mass", "rod", "thruster", "piezo"):
            for number, device in enumerate(getattr(self, kind), 1):
                yield f"{kind}[{number}]", device


@dataclass(frozen=True)
class Rig:
    path: Path
    settings: RigSection  # with ports and plug-ins as absolute paths


def _anchored_port(device: DeviceSection, folder: Path) -> str:
    """A user's driver may mean anything by its port, which is a path only if it looks like one or exists."""
    if device.port.startswith(SLCAN) and not is_plugin(device.driver):
        channel = device.port.removeprefix(SLCAN)
        return (
            device.port
            if scheme_of(channel)
            else SLCAN + str((Path("/") if channel[:4] == "dev/" else folder) / channel)
        )
    if not device.port or scheme_of(device.port):
        return device.port
    path = folder / os.path.expanduser(device.port)
    is_path = not is_plugin(device.driver) or device.port.startswith(("./", "../", "~")) or os.path.lexists(path)
    return str(path) if is_path else device.port


def _number_channels(settings: RigSection) -> None:
    """A board counts its motors, its gimbals and then masses, and its outputs, each in the order of `devices`."""
    counts: Counter[tuple[str, bool, bool]] = Counter()
    for _, device in settings.devices():
        if isinstance(device, DrivenSection) and device.driver in ("board", "link"):
            counts[kind := (device.port, isinstance(device, OutputSection), isinstance(device, MotorSection))] += 1
            if device.id is None and (device.driver == "board" or isinstance(device, OutputSection | MassSection)):
                device.id = counts[kind]


def load_rig(path: Path) -> Rig:
    table = read_toml(path)
    check_format(table, str(path), FORMAT)
    settings = convert(table, RigSection, str(path))
    folder = path.absolute().parent
    for _, device in settings.devices():
        if device.driver == "board" and settings.board:
            device.port, device.baud = settings.board.port, settings.board.baud
        device.port = _anchored_port(device, folder)
        device.driver = anchor_plugin(device.driver, folder)
    _number_channels(settings)
    return Rig(path, settings)
