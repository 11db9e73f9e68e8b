"""`bed emulate`: serves a scenario's plant as the devices of a rig."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec

from gyrostat.hal.clocks import WallClock
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import GRAVITY, NS_PER_S, Event
from gyrostat.sim.emulators.bed import Bed
from gyrostat.sim.emulators.ends import End, TcpEnd, UdpEnd
from gyrostat.sim.emulators.line import Line
from gyrostat.sim.emulators.link_faults import BYTE_KINDS, CAMERA_KINDS, DATAGRAM_KINDS, KINDS, LinkFault
from gyrostat.sim.emulators.server import Server
from gyrostat.sim.plant import Diverged
from gyrostat.tools.bed.emulated_rig import CAMERAS, CAN_PORTS, EmulatedRig, Families, starts_powered
from gyrostat.tools.bed.priority import real_time_priority
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.bed.verified import digest, record_pass
from gyrostat.tools.config.files.output import new_file, output_folder, refuse_existing
from gyrostat.tools.config.files.schema import BadKey, choose
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.writer import LogWriter
from gyrostat.tools.report.outcome import print_event
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.assembly.sensors import simulated_site

RIG_NAME, LOG_NAME = "rig.toml", "plant.mcap"
MAX_SWING_DEG_S = 90.0

_SHORTEST_STEP_NS, _LONGEST_STEP_NS = 2_000_000, 10_000_000
_LONG_STALL_NS = 150_000_000  # a client takes its readings for stale
_MOST_EVENTS = 1000  # in the summary; the log has them all
_SWING_AXIS = (6 / 7, -3 / 7, 2 / 7)
_SOCKETS: dict[str, Callable[[], End]] = {"udp": UdpEnd, "tcp": TcpEnd}
_NUMBER = r"\d+\.?\d*|\.\d+"
_FAULT = re.compile(rf"(?:([^:]+):)?([^=@]+)(?:=({_NUMBER}))?(?:@({_NUMBER})(?:-({_NUMBER}))?)?", re.ASCII)


def _can_suffer(port: str, kind: str, transport: str) -> bool:
    if port == CAMERAS:
        return kind in CAMERA_KINDS
    if port in CAN_PORTS and kind in BYTE_KINDS:
        return False
    return kind != "occlude" and (transport == "udp" or kind not in DATAGRAM_KINDS)


def parse_link_fault(text: str, ports: Sequence[str], transport: str) -> tuple[list[str], LinkFault]:
    """The ports that it strikes, and the fault."""
    option = f"--link-fault {text[:80]}"
    if not (match := _FAULT.fullmatch("".join(text[:200].split()))):
        raise InputError(f"{option}: write [PORT:]KIND[=VALUE][@START[-END]], such as wheel2:drop=0.05@3")
    try:
        port, kind = choose("port", match[1] or "all", [*ports, "all"]), choose("kind", match[2], KINDS)
    except BadKey as problem:
        raise InputError(f"{option}: {problem}") from None
    default, most = KINDS[kind] or (1.0, None)
    value, start_s, end_s = (None if number is None else float(number) for number in match.groups()[2:])
    if value is not None and (most is None or value > most):
        raise InputError(f"{option}: {kind} takes " + ("no value" if most is None else f"a value from 0 to {most:g}"))
    if start_s is not None and end_s is not None and end_s <= start_s:
        raise InputError(f"{option}: the end must come after the start")
    if not (struck := [name for name in ports if port in (name, "all") and _can_suffer(name, kind, transport)]):
        if port == CAMERAS:
            raise InputError(f"{option}: motion capture takes only {', '.join(CAMERA_KINDS)}")
        if port in CAN_PORTS and kind in BYTE_KINDS:
            raise InputError(f"{option}: a CAN bus passes on no damaged frames")
        needs = f"--attitude mocap, and the port {CAMERAS}" if kind == "occlude" else "--transport udp"
        raise InputError(f"{option}: {kind} needs {needs}")
    return struck, LinkFault(kind, default if value is None else value, start_s, end_s or math.inf)


def _swinging(scenario: Scenario, rate_deg_s: float) -> Scenario:
    if not 0 <= rate_deg_s <= MAX_SWING_DEG_S:
        raise InputError(f"--swing: must be from 0 to {MAX_SWING_DEG_S:g}")
    rate = tuple(rate_deg_s * float(part) for part in (_SWING_AXIS if scenario.hinge is None else scenario.hinge))
    return msgspec.structs.replace(scenario, vehicle=msgspec.structs.replace(scenario.vehicle, initial_rate_deg_s=rate))


class Emulation:
    """Everything is checked on creation, before a file or port is made."""

    def __init__(
        self, scenario: Scenario, folder: Path, families: Families, faults: Sequence[str], swing_deg_s: float | None
    ) -> None:
        families.check(scenario)
        self._scenario = scenario if swing_deg_s is None else _swinging(scenario, swing_deg_s)
        self._folder, self._site = folder, simulated_site(scenario)
        self._step_ns = max(_SHORTEST_STEP_NS, min(_LONGEST_STEP_NS, round(NS_PER_S / scenario.rate_hz)))
        self._simulation = build_simulation(self._scenario, starts_powered(scenario))
        self._simulation.plant.held = swing_deg_s is None
        self._bed = Bed(self._simulation, families.mechanism(scenario), self._step_ns, self._site.imu)
        self._rig = EmulatedRig(scenario, families, self._bed)
        self._faults = [parse_link_fault(text, list(self._rig.devices), families.transport) for text in faults]
        self._events: list[Event] = []
        self._clock = WallClock()
        self._ticks = self._stalled_until_ns = 0
        self._released = False
        self.ports = {name: str(folder / name) for name in self._rig.devices}  # a socket's is known once it is open
        self.rig_path, self.log_path = folder / RIG_NAME, folder / LOG_NAME

    def serve(self, duration_s: float, on_ready: Callable[[], None]) -> dict[str, Any]:
        """Until a signal or `duration_s`. Gives the summary, which the log holds too."""
        output_folder(self._folder, "", [RIG_NAME, LOG_NAME])
        for name in self.ports:
            refuse_existing(self._folder / name)
        clock, status = self._clock, "fault"
        with StopSignals() as signals, real_time_priority(), ExitStack() as stack:
            lines = [self._open_line(name, stack) for name in self.ports]
            truth, acting = self._simulation.truth, self._bed.acting
            self._log = LogWriter(self.log_path, self._scenario, self._site, commands=acting, truth=truth, paced=True)
            stack.callback(lambda: self._log.close(self._summary(status)))
            self._bed.on_step = self._record
            self._publish_rig()
            on_ready()
            try:
                server = Server(lines, self._bed, clock, self._step_ns)
                server.serve(lambda: not signals.order and clock.now_ns() < duration_s * NS_PER_S)
                status = "pass"
            except Diverged as error:
                self._report(Event(clock.now_ns() / NS_PER_S, "fault", str(error)))
        if self._log.failure:
            raise InputError(self._log.failure)
        return self._summary(status)

    def _open_line(self, name: str, stack: ExitStack) -> Line:
        faults = [fault for ports, fault in self._faults if name in ports]
        transport = "tcp" if name == CAMERAS else self._rig.families.transport
        end = self._folder / name if transport == "serial" else _SOCKETS[transport]()
        line = Line(end, self._rig.devices[name], faults, self._scenario.seed, name)
        stack.callback(line.close)
        self.ports[name] = line.end.port
        return line

    def _publish_rig(self) -> None:
        """The rig file appears whole and last, so whoever waits for it can start at once."""
        content = self._rig.as_toml(self.ports).encode(errors="replace")
        record_pass(self.rig_path, digest(content), self._scenario.name)
        with new_file(self.rig_path) as partial:
            partial.write_bytes(content)

    def _report(self, event: Event) -> None:
        if len(self._events) < _MOST_EVENTS:
            self._events.append(event)
        self._log.event(event)
        with suppress(OSError):  # its terminal may have gone, and the devices must go on
            print_event(event)

    def _record(self, now_ns: int) -> None:
        self._log.record(now_ns)
        self._ticks += 1
        late_ns = self._clock.now_ns() - now_ns
        if late_ns > _LONG_STALL_NS and now_ns > self._stalled_until_ns:
            self._stalled_until_ns = now_ns + late_ns
            message = f"the computer held up the emulator for {late_ns / NS_PER_S:.2f} s, so its devices were silent"
            self._report(Event(now_ns / NS_PER_S, "stalled", message))
        if (released_ns := self._bed.hand.released_ns) is not None and not self._released:
            self._released = True
            self._report(Event(released_ns / NS_PER_S, "released", "an actuator is enabled; the bed is free"))

    def _balance(self) -> dict[str, Any]:
        bearing, masses = truth_of(self._scenario).air_bearing, self._bed.masses
        if not (bearing and bearing.mass):
            return {}
        return {
            "cm_offset_m": (masses.weight_moment / (bearing.mass_kg * GRAVITY)).tolist(),
            "mass_positions_m": masses.positions.tolist(),
            "mass_furthest_m": masses.furthest.tolist(),
        }

    def _summary(self, status: str) -> dict[str, Any]:
        return self._balance() | {
            "status": status,
            "ticks": self._ticks,
            "wall_s": self._ticks * self._step_ns / NS_PER_S,
            "events": [asdict(event) for event in self._events],
            "log": str(self.log_path),
            "rig": str(self.rig_path),
        }
