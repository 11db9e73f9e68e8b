from gyrostat.flight.scheduler import Scheduler
from gyrostat.hal.clocks import VirtualClock, WallClock

MS = 1_000_000


def test_slots_keep_to_their_grid_when_the_period_is_no_whole_number():
    scheduler, times = Scheduler(VirtualClock(), 3), []
    scheduler.add(times.append)
    scheduler.run(30_001)
    assert times[:3] == [0, 333_333_333, 666_666_666]
    assert times[-1] == 10_000 * 1000 * MS


def test_slower_groups_run_after_the_fast_one_in_the_order_added():
    scheduler, calls = Scheduler(VirtualClock(), 100), []
    for name, every in (("b", 2), ("a", 1), ("c", 4)):
        scheduler.add(lambda now_ns, name=name: calls.append(name), every)
    scheduler.run(5)
    assert "".join(calls) == "abc" + "a" + "ab" + "a" + "abc"


def test_an_overrun_skips_to_the_next_slot_and_is_counted():
    clock, times, slow = VirtualClock(), [], []
    scheduler = Scheduler(clock, 100)
    scheduler.add(times.append)
    scheduler.add(lambda now_ns: now_ns == 20 * MS and clock.sleep_until(45 * MS))
    scheduler.add(slow.append, every=4)
    scheduler.run(9)
    assert times == [n * MS for n in (0, 10, 20, 50, 60, 70, 80)]
    assert slow == [0, 50 * MS, 80 * MS]
    assert (scheduler.ticks, scheduler.missed) == (7, 2)


def test_a_slot_that_was_slept_through_is_not_run_with_its_old_time():
    class Frozen(VirtualClock):
        def sleep_until(self, deadline_ns):
            super().sleep_until(deadline_ns + 503 * MS * (deadline_ns == 20 * MS))

    scheduler, times = Scheduler(Frozen(), 100), []
    scheduler.add(times.append)
    scheduler.run(55)
    assert times == [n * MS for n in (0, 10, 530, 540)]
    assert scheduler.missed == 51


def test_stop_ends_the_run_after_the_present_tick():
    scheduler = Scheduler(VirtualClock(), 100)
    scheduler.add(lambda now_ns: now_ns == 30 * MS and scheduler.stop())
    scheduler.run()
    assert scheduler.ticks == 4


def test_the_wall_clock_never_wakes_early():
    clock = WallClock()
    for deadline_ns in (MS // 20, 2 * MS, 5 * MS):
        clock.sleep_until(deadline_ns)
        assert clock.now_ns() >= deadline_ns
