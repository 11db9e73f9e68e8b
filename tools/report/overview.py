"""The head and the foot of a run's report: the verdict, the events and what was flown."""

from typing import Any

import tomli_w

from gyrostat.flight.actuators.base import ActuatorGroup
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import plain
from gyrostat.tools.logs.reader import Log
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.incidents import incidents, timeline
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pointing import add_pointing
from gyrostat.tools.report.sheet import MAX_ROWS, Sheet
from gyrostat.tools.report.verdict import FIGURES, counted, measure, verdict_sentence


def kind_of(log: Log) -> str:
    if (log.summary or {}).get("replay_of"):
        return "replay"
    return "emulated plant" if "mode" not in log else "bed" if log.site.bed else "simulation"


def score(run: Digest) -> dict[str, Any]:
    """The run's own figures; for a log without a summary, those that its ticks give."""
    found: dict[str, Any] = {}
    if "error" in run:
        found |= {"peak_error_deg": run["error"].peak, "rms_error_deg": float(run["error"].rms[0])}
    if "rate_error" in run:
        found["rms_rate_error_deg_s"] = float(run["rate_error"].rms[0])
    found |= run.log.summary or {}
    figures = {key: found[key] if isinstance(found.get(key), int | float) else None for key in FIGURES}
    if "error" not in run:  # it followed only a rate
        figures |= {key: None for key in FIGURES if key.endswith("error_deg")}
    if kind_of(run.log) == "replay":  # the errors would be those of the motion that it was fed
        figures = dict.fromkeys(FIGURES)
    status = "cut short" if run.log.cut_short else str(found.get("status", "no verdict"))
    if status == "pass" and not run.quantities.flown:  # the emulator cannot judge a mission
        status = "no verdict"
    return {"log": str(run.log.path), "status": status, "ticks": len(run.log), **figures}


def reason(run: Digest) -> str:
    summary, kind = run.log.summary or {}, kind_of(run.log)
    if run.log.cut_short:
        return f"The log ends at {run.end_s:.2f} s, before the run reached a verdict."
    if kind == "replay":
        return f"The estimates and commands are the replay's, but the motion is that of {summary['replay_of']}."
    if summary.get("fault"):
        return f"The run could not go on: {summary['fault']}."
    if kind == "emulated plant":
        return "What the emulated plant really did. The verdict on the mission is in the bed run's own log."
    if not any(event.kind == "armed" for event in run.log.events):
        return "The loop was never closed: this run only listened."
    return verdict_sentence(summary) or "The mission was flown to its end. It states no requirement."


def _units(scenario: Scenario, group: ActuatorGroup) -> str:
    layout = getattr(getattr(scenario, group.section, None), "layout", None)
    return f"{group.units} {group.noun}{'s' * (group.units > 1)}" + f" ({layout})" * bool(layout)


def describe(log: Log) -> str:
    scenario, kind = log.scenario, kind_of(log)
    parts = [kind.capitalize(), *(_units(scenario, group) for group in scenario.groups)]
    if "mode" in log and scenario.control.law == "off":
        parts.append("no control")
    elif "mode" in log:
        parts += [f"{scenario.steering.law} steering"] * scenario.is_steered
        parts.append(scenario.torquer_law or f"{scenario.control.law} control")
    if kind != "bed":
        parts += [f"{scenario.sensors.model} sensors", f"seed {log.seed}"]
    return " · ".join([*parts, log.started.replace("T", " ").replace("Z", " UTC")])


def headlines(run: Digest) -> dict[str, object]:
    log, figures = run.log, score(run)
    shown = (key for key in FIGURES if figures[key] is not None and not ("rate" in key and "error" in run))
    tiles: dict[str, object] = {FIGURES[key][0]: measure(figures[key], FIGURES[key][1]) for key in shown}
    if isinstance(margin := (log.summary or {}).get("keep_out_margin_deg"), float):
        tiles["Keep-out margin"] = measure(margin, "°")
    for key, title, unit in (("impulse_n_s", "Impulse", "N s"), ("propellant_kg", "Propellant", "kg")):
        if isinstance(used := (log.summary or {}).get(key), float):
            tiles[title] = measure(used, unit)
    if "share" in run:
        tiles["Momentum used"] = f"{run['share'].peak:.0f} %"
    tiles["Length"] = f"{run.end_s + bool(len(log)) / log.scenario.rate_hz:,.6g} s"
    if "missed" in log:
        tiles["Missed ticks"] = run.missed
    if "gap" in run:
        tiles["Longest gap"] = measure(run["gap"].peak / 1e3, "ms")
    if isinstance(bad_frames := (log.summary or {}).get("bad_frames"), dict):
        tiles["Bad serial frames"] = sum(bad_frames.values())
    return tiles


def warnings(log: Log) -> list[str]:
    return list((log.summary or {}).get("warnings", ()))


def begin_page(run: Digest) -> Page:
    page = Page(run.log.scenario.name, describe(run.log))
    page.verdict(score(run)["status"], reason(run), warnings(run.log), incidents(run))
    for flaw in run.log.flaws:
        page.note(f"{flaw[0].upper()}{flaw[1:]}.", warning=True)
    add_pointing(page.tiles(headlines(run)), run.log.summary or {})
    return page


def add_events(sheet: Sheet) -> None:
    page, log, every = sheet.page, sheet.run.log, timeline(sheet.run)
    page.heading("Events")
    if not every:
        page.note("There were none.")
        return
    half = MAX_ROWS // 2
    events = every if len(every) <= MAX_ROWS else every[:half] + every[-half:]
    page.table(
        ["Time (s)", "Kind", "Unit", "Message"], [[f"{e.t:.2f}", e.kind, e.unit or "", e.message] for e in events]
    )
    if len(events) < len(every):
        page.note(f"These are the first and last {half} of {len(every):,} events.")
    if recurring := (log.summary or {}).get("recurring"):
        page.note(f"These came and went, and are not listed each time: {counted(recurring)}.")


def end_page(page: Page, log: Log) -> None:
    page.heading("Details")
    facts = {"log": str(log.path), "written by": f"Gyrostat {log.version}", "ticks": len(log)} | (log.summary or {})
    shown_above = ("events", "requirements", "slews", "warnings", "pointing")
    rows = [[key, value] for key, value in facts.items() if key not in shown_above]
    page.code("\n".join(f"{plain(key):<28}{plain(value)}" for key, value in rows), folded="The summary")
    page.code(tomli_w.dumps(to_table(log.scenario)), folded="The scenario as flown, with its defaults")
