"""`bed run`: from the files to the last stop."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Any, Protocol

from gyrostat.hal.clocks import WallClock
from gyrostat.hal.drivers import SerialDriver
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event, Order, Readings
from gyrostat.tools.bed.arming import refuse_slow_links, refuse_spinning
from gyrostat.tools.bed.console import Console
from gyrostat.tools.bed.operator import Operator
from gyrostat.tools.bed.priority import real_time_priority
from gyrostat.tools.bed.screen import Screen
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.bed.verified import is_verified
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.files.output import output_folder
from gyrostat.tools.config.rig import Rig
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.report.outcome import conclude, event_line
from gyrostat.tools.run.run_down import run_down_warning, weak_braking_advice
from gyrostat.tools.run.runner import LOG_NAME, REPORT_NAME, SUMMARY_NAME, Run, Summary
from gyrostat.tools.run.warnings.unused import unused_settings


class Remote(Protocol):
    """Another process that watches the run, and may command and stop it. None of these may wait."""

    def attach(self, run: Run, order_stop: Callable[[Order, str], object]) -> None: ...

    def hear(self, event: Event) -> None: ...

    def end(self, summary: Summary) -> None: ...


def _unused(scenario: Scenario, site: Site) -> Iterator[str]:
    given = {"[truth]": scenario.truth, "[[fault]]": scenario.fault, "[disturbance]": scenario.disturbance}
    names = [name for name, section in given.items() if section] + ["the sensor noise of [sensors]"]
    yield f"ignored on a real bed: {', '.join(names)}"
    yield from unused_settings(scenario, site)


def _serial_drivers(devices: Devices) -> Iterator[tuple[str, SerialDriver]]:
    return ((each.wiring.name, each.driver) for each in devices.connections if isinstance(each.driver, SerialDriver))


def _opening_notes(scenario: Scenario, site: Site, devices: Devices) -> Iterator[tuple[str, str]]:
    yield from (("unused", note) for note in _unused(scenario, site))
    yield from (("device", f"{each.label}: {each.identity}") for each in devices.connections)
    for name, driver in _serial_drivers(devices):
        yield from (("advice", f"{name}: {advice}") for advice in driver.advice)
    for advise in (run_down_warning, weak_braking_advice):
        if advice := advise(scenario, site.braking_power_w):
            yield "advice", advice
    if scenario.air_bearing is None:
        yield "advice", "the scenario has no [air_bearing], so there is no tilt limit and a stop does not level the bed"
    if devices.armed:
        yield "waiting", "the watchdogs are set; the drives come on once the estimator has settled"
    else:
        yield "listening", "nothing is driven without --arm"


def _check_before_arming(scenario: Scenario, rig: Rig, devices: Devices, readings: Readings, unverified: bool) -> None:
    if not unverified and not is_verified(rig):
        raise InputError(
            f"{rig.path}: has not passed `gyrostat bed verify` since it or a driver that it names last changed, so a "
            "sign or a port may be wrong; run that, or add --unverified"
        )
    refuse_slow_links(devices)
    refuse_spinning(readings, scenario)


def _fly(operator: Operator, folder: Path, arm: bool, poll: bool) -> Summary:
    run, devices = operator.run, operator.devices

    def finish() -> None:
        operator.finish()
        if arm and run.flight.armed_s is None and not any(event.kind == "fault" for event in run.events):
            run.extra["status"] = "fail"  # stopped before it armed, which is not the same as having only listened
        run.extra["bad_frames"] = {name: driver.bad_frames for name, driver in _serial_drivers(devices)}

    for kind, message in _opening_notes(run.scenario, run.site, devices):
        run.report(Event(0.0, kind, message))
    # Linux stops a real-time thread that never sleeps for 50 ms in each second, so a polling loop must not be one.
    with nullcontext() if poll else real_time_priority() as refusal:
        run.extra["real_time_priority"] = not poll and refusal is None
        if refusal:
            run.report(Event(0.0, "priority", refusal))
        return run.fly(folder, finish)


def _conclude(summary: Summary, folder: Path, report: bool, as_json: bool) -> int:
    try:
        status = conclude(summary, folder, report, as_json)
        print(end="", flush=True)
    except OSError:  # the terminal or pipe has gone, and the results are on disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return int(summary["status"] != "pass")
    return status


def fly_bed(
    scenario: Scenario,
    rig: Rig,
    signals: StopSignals,
    remote: Remote | None,
    *,
    out: Path | None,
    arm: bool,
    unverified: bool,
    poll: bool,
    screen: bool = False,
    devices: Devices | None = None,
) -> tuple[Summary, Path, str | None]:
    """Gives the summary, its folder, and why the log could not be written, if so.

    What can be refused is refused, with `InputError`, before anything moves.
    """
    with Console() as console, redirect_stdout(console), devices or build_devices(rig, scenario) as devices:

        def tell(event: Event) -> None:
            console.say(event_line(event))
            if remote:
                remote.hear(event)

        operator = Operator(scenario, rig.settings, devices, signals, tell, WallClock(poll))
        if remote:
            remote.attach(operator.run, operator.order_stop)
        if screen and console.live:
            Screen(operator, console)
        if console.has_piped_keys:
            tell(Event(0.0, "unused", "keys are read only from a terminal, so standard input is ignored"))
        first_readings = devices.listen()
        if arm:
            _check_before_arming(scenario, rig, devices, first_readings, unverified)
            if not signals.order:
                devices.arm()
        folder = output_folder(out, scenario.name, (LOG_NAME, SUMMARY_NAME, REPORT_NAME))
        summary = _fly(operator, folder, arm, poll)
        if remote:
            remote.end(summary)
    return summary, folder, operator.run.log_failure


def run_bed(
    scenario: Scenario, rig: Rig, remote: Remote | None = None, *, report: bool, as_json: bool, **options: Any
) -> int:
    """Gives the exit status. The `options` are those of `fly_bed`."""
    with StopSignals() as signals:
        summary, folder, log_failure = fly_bed(scenario, rig, signals, remote, screen=True, **options)
        return _conclude(summary, folder, report and not log_failure, as_json)
