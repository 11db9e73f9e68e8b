"""`bed probe`: says what is on each port, and whether its link can carry the loop. It moves nothing."""

import math
import os
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gyrostat.hal.drivers import Driver, SerialDriver
from gyrostat.hal.drivers.can_driver import CanDriver
from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import STALE_S
from gyrostat.tools.bed.site import braking_power
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.rig import Rig
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.run_down import run_down_warning, weak_braking_advice

EXCHANGES = 20
USB_SERIAL = Path("/sys/bus/usb-serial/devices")

_BITS_PER_BYTE = 10
_SLOW_ROUND_TRIP_MS = 12.0
_MOST_LOST = 0.25
_BUS_SHARE, _TWO_WIRE_SHARE = 0.5, 0.6  # of the ceiling; with a wire each way, requests and replies overlap
_BAUDS = (57600, 115200, 230400, 460800, 921600)
_BUS_BAUDS = (57600, 115200, 1_000_000, 2_000_000, 3_000_000, 4_000_000)
# For lost requests, and for a slow round trip.
_SERIAL_REMEDIES = (
    "check the cable, its ground and its distance from the motor leads",
    "set the USB adapter's latency timer to 1 ms, and avoid radio links and busy hubs",
)
_CAN_RATES = (125_000, 250_000, 500_000, 1_000_000)
_CAN_REMEDIES = (
    "check the twisted pair, its ground and a terminator of 120 Ω at each end",
    "use an adapter that SocketCAN serves, and give the drives a bus of their own",
)
_NETWORK_REMEDIES = (
    "give the bed an access point of its own, close by and on a quiet channel",
    "turn Wi-Fi power saving off at both ends, and turn off any delay by which a bridge gathers bytes",
)


@dataclass
class PortReport:
    """What a driver without the means to measure a figure leaves as None."""

    name: str
    port: str
    baud: int
    identity: str | None = None
    round_trip_ms: float | None = None  # the median
    worst_round_trip_ms: float | None = None
    lost: int | None = None
    bytes_per_tick: int | None = None
    ceiling_hz: float | None = None
    max_regen_w: float | None = None  # for each of its motors
    error: str | None = None  # the device could not be reached
    problems: list[str] = field(default_factory=list)  # the loop would not work
    advice: list[str] = field(default_factory=list)


def _time_exchanges(driver: SerialDriver, report: PortReport) -> None:
    times_ms, damaged = [], driver.bad_frames
    for _ in range(EXCHANGES):
        start = time.perf_counter()
        if driver.ping():
            times_ms.append(1000 * (time.perf_counter() - start))
    report.lost, damaged = EXCHANGES - len(times_ms), driver.bad_frames - damaged
    if_lost, if_slow = _NETWORK_REMEDIES if driver.wiring.networked else _SERIAL_REMEDIES
    if isinstance(driver, CanDriver):
        if_lost, if_slow = _CAN_REMEDIES
    if report.lost or damaged:
        (report.problems if report.lost > _MOST_LOST * EXCHANGES else report.advice).append(
            f"{report.lost} of {EXCHANGES} requests got no answer, and {damaged} frames were damaged; {if_lost}"
        )
    if times_ms:
        report.round_trip_ms, report.worst_round_trip_ms = statistics.median(times_ms), max(times_ms)
        # A busy computer delays some exchanges, but a slow link delays nearly all.
        if (usual_ms := sorted(times_ms)[len(times_ms) // 8]) > _SLOW_ROUND_TRIP_MS:
            (report.problems if usual_ms > 1000 * STALE_S / 2 else report.advice).append(
                f"a round trip takes {usual_ms:.0f} ms or more, so readings will be late; {if_slow}"
            )


def _latency_timer(port: str) -> Iterator[str]:
    """Opening the port asked for low latency, so a timer that is still long needs the user."""
    setting = USB_SERIAL / os.path.basename(os.path.realpath(port)) / "latency_timer"
    with suppress(OSError, ValueError):
        if (timer_ms := int(setting.read_text())) > 1:
            yield f"the adapter holds input for {timer_ms} ms; after each replugging, run: echo 1 | sudo tee {setting}"


def _check_budget(driver: SerialDriver, report: PortReport, family: str) -> None:
    """The ceiling counts requests and replies one after the other. A loop should leave a margin below it."""
    rate_hz, bits = driver.wiring.rate_hz, _BITS_PER_BYTE * driver.cycle_bytes
    if not (bits and report.baud):
        return
    report.bytes_per_tick, report.ceiling_hz = driver.cycle_bytes, 1 / (bits / report.baud + driver.cycle_delay_s)
    share = _BUS_SHARE if driver.half_duplex else _TWO_WIRE_SHARE
    if rate_hz <= share * report.ceiling_hz:
        return
    remedies = ["set each servo's Return Delay to 0"] if driver.cycle_delay_s and family == "dynamixel" else []
    bauds = _CAN_RATES if isinstance(driver, CanDriver) else _BUS_BAUDS if family == "dynamixel" else _BAUDS
    enough = next((baud for baud in bauds if share * baud >= bits * rate_hz), None)
    if enough is None:
        remedies.append("spread the devices over more ports")
    elif enough > report.baud:
        remedies.append(f"set the device and the rig file to {enough} baud")
    remedy = f"{' and '.join(remedies)}, or lower" if remedies else "lower"
    overloaded = rate_hz > report.ceiling_hz
    (report.problems if overloaded else report.advice).append(
        f"the link can carry {report.ceiling_hz:.0f} ticks a second, which "
        f"{'is too few for' if overloaded else 'leaves little margin at'} {rate_hz:g} Hz; "
        f"{remedy} rate_hz to {math.floor(share * report.ceiling_hz)}"
    )


def _unwritten_methods(driver: Driver) -> list[str]:
    """`SerialDriver` has these only to refuse them."""
    return [
        name for name in ("arm", "write", "stop") if getattr(type(driver), name, None) is getattr(SerialDriver, name)
    ]


def _probe_port(connection: Connection, family: str, scenario: Scenario | None) -> PortReport:
    wiring, driver = connection.wiring, connection.driver
    report = PortReport(wiring.name, wiring.port, wiring.baud)
    if wiring.moves and (missing := _unwritten_methods(driver)):
        report.problems.append(f"its driver has no {' or '.join(missing)} method, so it cannot be armed; write that")
    try:
        with Devices([connection]) as alone:
            report.identity = connection.identity
            if isinstance(driver, SerialDriver):
                _check_budget(driver, report, family)
                _time_exchanges(driver, report)
                report.advice += [*_latency_timer(wiring.port), *driver.advice]
            if wiring.motors and math.isfinite(connection.max_regen_w):
                report.max_regen_w = connection.max_regen_w
                if scenario:
                    power_w = braking_power([connection])
                    report.problems += filter(None, [run_down_warning(scenario, power_w)])
                    report.advice += filter(None, [weak_braking_advice(scenario, power_w)])
            alone.listen()
    except Exception as error:  # a user's driver may raise anything
        cause = str(error) if isinstance(error, DeviceError) else f"its driver raised {type(error).__name__}: {error}"
        report.error = cause.removeprefix(f"{connection.label}: ")
    return report


def probe(rig: Rig, rate_hz: float, scenario: Scenario | None = None) -> list[PortReport]:
    """One port's trouble does not keep the others from being looked at."""
    families = {device.port: device.driver for _, device in rig.settings.devices()}
    connections = build_devices(rig, scenario, rate_hz).connections
    with ThreadPoolExecutor(len(connections)) as pool:
        return list(pool.map(lambda each: _probe_port(each, families.get(each.wiring.port, ""), scenario), connections))
