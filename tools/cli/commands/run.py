"""`gyrostat run`."""

from typing import Annotated

import typer

from gyrostat.tools.cli.options import (
    JsonOption,
    LiveOption,
    NoReportOption,
    OutFolderOption,
    ScenarioArgument,
    SetOption,
)

_PROGRESS_TICKS, _PROCESSOR_PROGRESS_TICKS = 2000, 20

ProcessorOption = Annotated[
    str | None,
    typer.Option("--processor", metavar="COMMAND", help="Fly with this generated controller, not the Python loop."),
]
ProcessorPortOption = Annotated[
    str | None,
    typer.Option("--processor-port", metavar="PORT", help="Fly with the generated controller at this serial port."),
]


def run(
    scenario: ScenarioArgument = "agile-pyramid",
    overrides: SetOption = None,
    out: OutFolderOption = None,
    realtime: Annotated[bool, typer.Option("--realtime", help="Pace the loop on the wall clock.")] = False,
    poll: Annotated[bool, typer.Option("--poll", help="With --realtime: spend a core on waking on time.")] = False,
    live: LiveOption = False,
    processor: ProcessorOption = None,
    processor_port: ProcessorPortOption = None,
    no_report: NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate a scenario, and write its log, summary and report."""
    import sys
    from contextlib import ExitStack, redirect_stdout

    from gyrostat.hal.errors import InputError
    from gyrostat.hal.ports import NS_PER_S, Event
    from gyrostat.tools.config.files.output import output_folder
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.config.terminal import progress
    from gyrostat.tools.report import outcome
    from gyrostat.tools.run import runner
    from gyrostat.tools.run.simulation import simulated_run

    realtime = realtime or live
    if poll and not realtime:
        raise InputError("--poll: applies only with --realtime")
    if processor is not None and processor_port is not None:
        raise InputError("--processor: cannot be given with --processor-port")
    in_the_loop = processor is not None or processor_port is not None
    if in_the_loop and realtime:
        raise InputError(f"--{'live' if live else 'realtime'}: a processor flies in lockstep with the plant, not paced")
    loaded = load_scenario(scenario, overrides)
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # a user's law may print, and --json must stay clean
        page = None
        if live:
            from gyrostat.tools.remote.live.feed import live_page

            page = stack.enter_context(live_page(loaded))

        def tell(event: Event) -> None:
            outcome.print_event(event)
            if page:
                page.hear(event)

        flight: runner.Run
        if in_the_loop:
            from gyrostat.tools.processor.run import processor_run

            flight = stack.enter_context(processor_run(loaded, processor, processor_port, tell))
        else:
            flight = simulated_run(loaded, realtime, tell, poll=poll)
        if page:
            page.attach(flight, flight.order_stop)
        folder = output_folder(out, loaded.name, (runner.LOG_NAME, runner.SUMMARY_NAME, runner.REPORT_NAME))
        with progress(loaded.name, loaded.duration_s) as show:
            every = max(2, round(loaded.rate_hz / 4)) if realtime else _PROGRESS_TICKS
            every = _PROCESSOR_PROGRESS_TICKS if in_the_loop else every
            flight.scheduler.add(lambda now_ns: show(now_ns / NS_PER_S), every)
            summary = flight.fly(folder)
        if page:
            page.end(summary)
    if flight.log_failure:
        raise InputError(flight.log_failure)
    raise typer.Exit(outcome.conclude(summary, folder, not no_report, as_json))


def register(app: typer.Typer) -> None:
    app.command()(run)
