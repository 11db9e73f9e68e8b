"""Chooses the devices of an emulated bed, and describes them as a rig file."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np

from gyrostat.hal.chips import CHIPS
from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.sim.emulators import mocap
from gyrostat.sim.emulators.bed import Bed, Mechanism
from gyrostat.sim.emulators.board import Board
from gyrostat.sim.emulators.can_bus import CanBus, Node
from gyrostat.sim.emulators.chips import through_chip
from gyrostat.sim.emulators.cia402 import Cia402Node
from gyrostat.sim.emulators.device import BITS_PER_BYTE, NETWORK_BAUD, Device
from gyrostat.sim.emulators.dynamixel import DynamixelBus
from gyrostat.sim.emulators.masses import Slide
from gyrostat.sim.emulators.odrive import ODrive
from gyrostat.sim.emulators.odrive_can import ODriveNode
from gyrostat.sim.emulators.shafts import Gimbal, Motor, Output
from gyrostat.sim.emulators.vesc import Vesc
from gyrostat.sim.emulators.vn100 import Vn100
from gyrostat.tools.bed.match import refuse_orbit
from gyrostat.tools.bed.outputs import COMMANDS, has_valves, output_limits
from gyrostat.tools.config.rig import FORMAT
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario

BOARD, CAMERAS = "board", "attitude"
CAN_PORTS = ("can", "can-gimbals")  # the second is for gimbals whose drives are not of the rotors' family
DEFAULT_VESC_TIMEOUT_MS = 250

_ODRIVE_FIRMWARE = {"odrive": (0, 5, 6), "odrive-0.5.2": (0, 5, 2), "odrive-0.5.3": (0, 5, 3), "odrive-0.6": (0, 6, 10)}
_CAN_NODES: dict[str, Callable[[int, Motor | Gimbal], Node]] = {
    "odrive-can": ODriveNode,
    "odrive-can-0.6": partial(ODriveNode, firmware=(0, 6, 10)),
    "cia402": Cia402Node,
}
_CAN_GIMBAL_GEARS = 20.0  # a drive on CAN turns a bare motor, where a servo has its own gears
_CAN_AMPS = 10.0
_BOARD_BAUD = 500_000
_BAUDS = (115200, 230400, 460800, 921600)
_BYTES_A_TICK = 63  # the most that an IMU or one motor needs
_MOST_LOAD = 0.55
_SLIDE_RAD_S = math.pi  # of a mass's servo at the mass's top speed: two thirds of an XM430's own
_FULL_TORQUE_AMPS = 5.0  # then a VESC's dead zone is a hundredth of full torque
_HARD_IRON_UT, _SOFT_IRON = [12.0, -25.0, 8.0], [[1.1, 0.05, 0.0], [0.05, 0.9, -0.03], [0.0, -0.03, 1.0]]


def needs_link(scenario: Scenario) -> bool:
    """Whether it has nothing that a vendor's drive could turn."""
    return not scenario.units or bool(
        scenario.wheels and (scenario.wheels.command == "duty" or not scenario.wheels.tachometer)
    )


def starts_powered(scenario: Scenario) -> bool:
    """Rotors, and wheels that only their drive keeps at speed, start at rest."""
    return not (scenario.cmg or (scenario.wheels and not (scenario.wheels.reversible and scenario.wheels.tachometer)))


@dataclass(frozen=True)
class Families:
    imu: str = "vn100"
    drives: str = "odrive"
    gimbals: str | None = None
    share_ports: bool = False
    scramble: bool = False
    vesc_timeout_ms: int | None = None
    attitude: str | None = None
    transport: str = "serial"

    def check(self, scenario: Scenario) -> None:
        refuse_orbit(scenario)
        if self.gimbals and not scenario.actuators.gimbals:
            raise InputError(f"--gimbals: {scenario.source} has wheels, not CMGs")
        if needs_link(scenario) and self.drives != "link":
            raise InputError(f"--drives {self.drives}: cannot drive what {scenario.source} has; use --drives link")
        if self.imu in CHIPS and scenario.magnetorquers and not CHIPS[self.imu].has_magnetometer:
            raise InputError(f"--imu {self.imu}: has no magnetometer, which rods need")
        if self.vesc_timeout_ms is not None and self.drives != "vesc":
            raise InputError("--vesc-timeout-ms: needs --drives vesc")
        if self.share_ports and self.drives in ("odrive-0.6", "link", *_CAN_NODES):
            raise InputError("--share-ports: needs drives that can share one: ODrive 0.5 or VESC")
        gimbals = (self.gimbals or "dynamixel") if scenario.actuators.gimbals else "link"
        for option, family in (("--imu", self.imu), ("--drives", self.drives), ("--gimbals", gimbals)):
            if self.transport != "serial" and family in _CAN_NODES:
                raise InputError(f"{option} {family}: a CAN adapter is served on a pseudo-terminal; remove --transport")
            if self.transport == "udp" and family not in ("link", *CHIPS):
                raise InputError(f"{option} {family}: only the link runs over UDP; use --transport tcp")

    def mounting_rpy_deg(self) -> list[float]:
        if self.scramble:
            return [90.0, -30.0, 120.0]
        return [180.0 if self.imu == "vn100" else 0.0, 0.0, 0.0]  # a VN-100 the right way up has z down

    def mechanism(self, scenario: Scenario) -> Mechanism:
        def each(count: int, plain: float, *odd: float) -> list[float]:
            return list(islice(cycle(odd if self.scramble else [plain]), count))

        gimbals, bearing = scenario.actuators.gimbals, truth_of(scenario).air_bearing
        masses = bearing.mass if bearing else ()
        gears = _CAN_GIMBAL_GEARS if self.gimbals in _CAN_NODES else 1.0
        one_way = bool(scenario.wheels and not scenario.wheels.reversible)
        return Mechanism(
            mounting=rotation.from_rpy(np.radians(self.mounting_rpy_deg())).tolist(),
            motor_ratios=[abs(ratio) if one_way else ratio for ratio in each(scenario.units, 1.0, -1.0, 2.0, -1.5)],
            gimbal_ratios=[gears * ratio for ratio in each(gimbals, 1.0, 1.25, -1.0, -0.8)],
            gimbal_zeros=each(gimbals, math.pi, *np.radians([170, 350, 20, 200]).tolist()),
            slides=[
                Slide(mass.kg, rotation.unit(mass.axis), sign * _SLIDE_RAD_S / mass.speed_m_s)
                for mass, sign in zip(masses, each(len(masses), 1.0, -1.0, 1.0), strict=True)
            ],
            outputs=[
                Output("thruster", index, valve_tick_s=has_valves(scenario) / scenario.rate_hz)
                if kind == "thruster"
                else Output(COMMANDS[kind], index, limit * odd)
                for kind, limits in output_limits(scenario).items()
                for index, (limit, odd) in enumerate(zip(limits, each(len(limits), 1.0, -2.0, 1.0), strict=True))
            ],
        )


@dataclass
class EmulatedRig:
    """The devices by the names of their ports, and the rig file's entries for them."""

    scenario: Scenario
    families: Families
    bed: Bed
    devices: dict[str, Device] = field(default_factory=dict)
    _entries: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    def __post_init__(self) -> None:
        families, bed = self.families, self.bed
        self._has_iron = families.scramble and families.imu in CHIPS and self._uses_magnetometer
        self._mechanism = families.mechanism(self.scenario)
        if families.imu != "vn100" or "link" in (families.drives, families.gimbals) or bed.outputs:
            self._add_board()
        self._add_imu()
        if families.attitude:
            self._add_cameras()
        self._add_gimbals()
        self._add_motors()
        self._add_masses()
        self._add_outputs()

    @property
    def _uses_magnetometer(self) -> bool:
        imu, fitted = self.families.imu, self.scenario.sensors.fitted_magnetometer is not None
        wanted = bool(self.scenario.magnetorquers) or (fitted and not self.families.attitude)
        return wanted and (imu not in CHIPS or CHIPS[imu].has_magnetometer)

    def _add_board(self) -> None:
        families, bed, wheels = self.families, self.bed, self.scenario.wheels
        measure = None if families.imu == "vn100" else bed.measure
        if families.imu in CHIPS:
            iron = (np.array(_HARD_IRON_UT) * 1e-6, np.array(_SOFT_IRON)) if self._has_iron else None
            measure = through_chip(families.imu, bed.measure, iron)
        self.devices[BOARD] = Board(
            measure,
            bed.motors if families.drives == "link" else (),
            [*bed.gimbals * (families.gimbals == "link"), *bed.masses.shafts * (families.drives == "link")],
            _BOARD_BAUD if families.transport == "serial" else NETWORK_BAUD,
            bed.outputs,
            by_duty=bool(wheels and wheels.command == "duty"),
        )

    def _add_outputs(self) -> None:
        for output in self.bed.outputs:
            if output.command == "thruster":
                self._enter("[[thruster]]", "link", BOARD)
                continue
            kind, limit = ("rod", "max_dipole_am2") if output.command == "dipole" else ("piezo", "max_voltage_v")
            self._enter(f"[[{kind}]]", "link", BOARD, sign=int(np.sign(output.full)), **{limit: abs(output.full)})

    def _baud(self, sharers: int = 1) -> int:
        needed = sharers * _BYTES_A_TICK * BITS_PER_BYTE * self.scenario.rate_hz / _MOST_LOAD
        return next((baud for baud in _BAUDS if baud >= needed), _BAUDS[-1])

    def _enter(self, table: str, driver: str, port: str, **keys: Any) -> None:
        """`port` is the device's name, until `as_toml` is told where that is."""
        wiring: dict[str, Any] = {"driver": driver, "host" if port == CAMERAS else "port": port}
        if isinstance(bus := self.devices[port], CanBus):
            wiring["baud"] = bus.bit_rate
        elif self.devices[port].baud != NETWORK_BAUD:
            wiring["baud"] = self.devices[port].baud
        if "ratio" in keys:
            ratio = keys.pop("ratio")
            keys |= {"sign": 1 if ratio > 0 else -1, "gear_ratio": abs(ratio)}
        self._entries.append((table, wiring | {key: value for key, value in keys.items() if value is not None}))

    def _add_imu(self) -> None:
        driver = "vn100" if self.families.imu == "vn100" else "link"
        if driver == "vn100":
            self.devices["imu"] = Vn100(self.bed.measure, self._baud())
        self._enter(
            "[imu]",
            driver,
            "imu" if driver == "vn100" else BOARD,
            mounting_rpy_deg=self.families.mounting_rpy_deg(),
            magnetometer=self._uses_magnetometer,
            magnetometer_offset_ut=_HARD_IRON_UT if self._has_iron else None,
            magnetometer_matrix=_SOFT_IRON if self._has_iron else None,
        )

    def _add_cameras(self) -> None:
        # A rigid body is made with the axes of the system's world, so with y up.
        mounting_deg = [20.0, 40.0, -110.0] if self.families.scramble else [90.0, 0.0, 0.0]
        mounting = rotation.from_rpy(np.radians(mounting_deg)).tolist()
        self.devices[CAMERAS] = mocap.MotionCapture(self.bed.attitude, mounting, self.scenario.seed)
        frame = {"up": "y", "mounting_rpy_deg": mounting_deg}
        timing = {"rate_hz": mocap.RATE_HZ, "delay_s": mocap.DELAY_S}
        self._enter("[attitude]", "mocap", CAMERAS, system="vrpn", body=mocap.BODY, **frame, **timing)

    def _add_gimbals(self) -> None:
        driver = self.families.gimbals or "dynamixel"
        if self.bed.gimbals and driver == "dynamixel":
            self.devices["gimbals"] = DynamixelBus(self.bed.gimbals)
        for index, ratio in enumerate(self._mechanism.gimbal_ratios):
            zero_deg = round(math.degrees(self._mechanism.gimbal_zeros[index]), 6)
            if driver in _CAN_NODES:
                number = len(self.bed.motors) + index + 1
                self._add_node("[[gimbal]]", driver, number, self.bed.gimbals[index], ratio=ratio, zero_deg=zero_deg)
                continue
            port = "gimbals" if driver == "dynamixel" else BOARD
            self._enter("[[gimbal]]", driver, port, id=index + 1, ratio=ratio, zero_deg=zero_deg)

    def _add_node(self, table: str, family: str, number: int, shaft: Motor | Gimbal, **keys: Any) -> None:
        driver = family.partition("-")[0]
        port = CAN_PORTS[self.families.drives not in _CAN_NODES or not self.families.drives.startswith(driver)]
        bus = self.devices.get(port)
        others = bus.nodes if isinstance(bus, CanBus) else []
        self.devices[port] = CanBus(sorted([*others, _CAN_NODES[family](number, shaft)], key=lambda node: node.id))
        self._enter(table, driver, port, id=number, **keys, max_current_a=_CAN_AMPS if driver == "odrive" else None)

    def _add_masses(self) -> None:
        on_board = self.families.drives == "link"
        if (shafts := self.bed.masses.shafts) and not on_board:
            self.devices["masses"] = DynamixelBus(shafts)
        for number, slide in enumerate(self._mechanism.slides, 1):
            sign, per_turn_m = int(np.sign(slide.ratio)), round(math.tau / abs(slide.ratio), 12)
            driver, port, place = ("link", BOARD, None) if on_board else ("dynamixel", "masses", number)
            self._enter("[[mass]]", driver, port, id=place, sign=sign, travel_per_turn_m=per_turn_m)

    def _full_torque(self) -> float:
        if cmg := self.scenario.cmg:
            return float(cmg.momenta.max()) / cmg.rotor_spinup_s
        return self.scenario.wheels.max_torque_nm if self.scenario.wheels else 0.0

    def _add_motors(self) -> None:
        drives, motors = self.families.drives, self.bed.motors
        kind = self.scenario.actuators.rotor_noun
        constant = float(f"{self._full_torque() / _FULL_TORQUE_AMPS:.3g}")
        sharers = 1 if not self.families.share_ports else len(motors) if drives == "vesc" else 2
        for motor in motors:
            motor.torque_constant = constant if drives in ("vesc", "cia402") else max(constant, motor.torque_constant)
        if drives in _CAN_NODES:
            for number, (motor, ratio) in enumerate(zip(motors, self._mechanism.motor_ratios, strict=True), 1):
                self._add_node(f"[[{kind}]]", drives, number, motor, ratio=ratio)
            return
        for first in range(0, len(motors), sharers):
            self._add_drive(f"{kind}{first + 1}", first, sharers)
        for index, (motor, ratio) in enumerate(zip(motors, self._mechanism.motor_ratios, strict=True)):
            place = index % sharers
            port = f"{kind}{index - place + 1}"
            if drives == "link":
                self._enter(f"[[{kind}]]", "link", BOARD, id=index + 1, ratio=ratio)
            elif drives == "vesc":
                motor_keys = {"torque_constant_nm_a": constant} if kind == "wheel" else {}
                motor_keys["pole_pairs"] = motor.pole_pairs
                self._enter(f"[[{kind}]]", "vesc", port, id=index + 1 if place else None, ratio=ratio, **motor_keys)
            else:
                self._enter(f"[[{kind}]]", "odrive", port, id=place, ratio=ratio)

    def _add_drive(self, port: str, first: int, count: int) -> None:
        drives, motors, baud = self.families.drives, self.bed.motors[first : first + count], self._baud(count)
        if drives == "vesc":
            given_ms = self.families.vesc_timeout_ms
            self.devices[port] = Vesc(
                motors, DEFAULT_VESC_TIMEOUT_MS if given_ms is None else given_ms, baud, first + 1
            )
        elif drives != "link":
            self.devices[port] = ODrive(motors, _ODRIVE_FIRMWARE[drives], baud, first + 1)

    def as_toml(self, ports: Mapping[str, str]) -> str:
        """`ports` has each device's path or address, by its name."""
        lines = ["# The devices that `gyrostat bed emulate` serves. Their ports exist only while it runs."]
        lines.append(f"format = {FORMAT}")
        for table, entry in self._entries:
            place = {"port": ports[entry["port"]]} if "port" in entry else {"host": ports[CAMERAS].partition("//")[2]}
            if entry.get("port") in CAN_PORTS:
                place["port"] = f"can://slcan/{place['port']}"
            keys = entry | place
            lines += ["", table, *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())]
        return "\n".join(lines) + "\n"
