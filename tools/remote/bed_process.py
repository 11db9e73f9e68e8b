"""The process in which a `Bed` flies."""

import os

from gyrostat.hal.errors import InputError, describe_error
from gyrostat.hal.ports import Event, Order
from gyrostat.tools.bed.run import fly_bed
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.config.rig import load_rig
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.remote.channel import Channel, channel_to_parent
from gyrostat.tools.remote.loop_end import LoopEnd, OrderStop
from gyrostat.tools.run.runner import Run, Summary
from gyrostat.tools.run.scripting import BY_THE_SCRIPT


class _Script:
    """A `Remote`."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._pid = channel, os.getppid()
        self.loop_end: LoopEnd | None = None

    def hear(self, event: Event) -> None:
        pass

    def end(self, summary: Summary) -> None:
        pass

    def attach(self, run: Run, order_stop: OrderStop) -> None:
        def watch(now_ns: int) -> None:
            # A fork of the script would keep the pipe open.
            if self._channel.closed or os.getppid() != self._pid:
                order_stop(Order.STOP, "the death of the script")

        self.loop_end = LoopEnd(self._channel, run, order_stop, BY_THE_SCRIPT)
        run.scheduler.add(watch)


def main() -> None:
    channel = channel_to_parent()
    script, summary, state = _Script(channel), None, None
    if (message := channel.first_message()) is None:
        return
    _, table, source, rig, options = message
    with StopSignals() as signals:
        try:
            scenario = scenario_from_table(table, source)
            summary, _, failure = fly_bed(scenario, load_rig(rig), signals, script, **options)
            state = script.loop_end.state() if script.loop_end else None
        except Exception as error:
            failure = str(error) if isinstance(error, InputError) else describe_error(error)
    channel.set_blocking(True)
    channel.send("ended", summary, state, failure)


if __name__ == "__main__":
    main()
