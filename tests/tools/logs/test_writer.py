import resource
import threading
import time
import tracemalloc
import zlib

import pytest
from mcap.reader import make_reader
from mcap.records import Chunk, MessageIndex
from mcap.stream_reader import StreamReader
from mcap_ros2.decoder import DecoderFactory

from gyrostat.hal.errors import InputError
from gyrostat.tools import load_log
from gyrostat.tools.logs import writer
from gyrostat.tools.logs.mcap_file import McapFile
from support.logs import EVENTS, PERIOD_NS, MadeUpRun, made_up_log


@pytest.mark.parametrize("paced", [False, True])
def test_the_ros_decoder_reads_what_was_recorded(tmp_path, paced):
    values = made_up_log(tmp_path / "run.mcap", 130, paced)
    with open(tmp_path / "run.mcap", "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        ticks = [each.decoded_message for each in reader.iter_decoded_messages("/tick")]
        events = [each.decoded_message for each in reader.iter_decoded_messages("/events")]
        assert reader.get_summary().statistics.message_count == 132
        assert [record.name for record in reader.iter_metadata()] == ["gyrostat", "gyrostat.end"]
    assert [[tick.q_w, tick.gyro_y, tick.wheel_meas_3, tick.cmd_4] for tick in ticks] == values.tolist()
    assert (ticks[129].t, ticks[129].mode, ticks[129].wheel_valid_4, ticks[0].gyro_stamp_ns) == (1.29, 3, 1, -7)
    assert [(each.kind, each.message, each.unit) for each in events] == [
        (e.kind, e.message, e.unit or 0) for e in EVENTS
    ]
    for name, column in load_log(tmp_path).read().items():
        assert column.tolist() == [getattr(tick, name) for tick in ticks], name


def test_the_indexes_that_viewers_seek_by_point_at_the_messages(tmp_path):
    made_up_log(tmp_path / "run.mcap")
    data = (tmp_path / "run.mcap").read_bytes()
    with open(tmp_path / "run.mcap", "rb") as file:
        records = [
            each for each in StreamReader(file, emit_chunks=True).records if isinstance(each, Chunk | MessageIndex)
        ]
        file.seek(0)
        indexes = make_reader(file).get_summary().chunk_indexes
    assert len(indexes) == 5
    for chunk, messages, index in zip(records[::2], records[1::2], indexes, strict=True):
        assert data[index.chunk_start_offset : index.chunk_start_offset + index.chunk_length].endswith(chunk.data)
        assert chunk.uncompressed_crc == zlib.crc32(chunk.data)
        assert data[index.message_index_offsets[messages.channel_id]] == 7
        assert (index.message_start_time, index.message_end_time) == (messages.records[0][0], messages.records[-1][0])
        for time_ns, offset in messages.records:
            assert (
                chunk.data[offset] == 5 and int.from_bytes(chunk.data[offset + 15 : offset + 23], "little") == time_ns
            )
    summary_start = int.from_bytes(data[-28:-20], "little")
    assert zlib.crc32(data[summary_start:-12]) == int.from_bytes(data[-12:-8], "little")


def test_skipped_slots_do_not_hold_a_chunk_back(tmp_path):
    run = MadeUpRun(tmp_path / "run.mcap")
    times = [*range(0, 1001 * PERIOD_NS, 50 * PERIOD_NS), *range(1001 * PERIOD_NS, 1200 * PERIOD_NS, PERIOD_NS)]
    for now_ns in times:
        run.writer.record(now_ns)
        if now_ns == 1000 * PERIOD_NS:
            assert load_log(tmp_path)["t"][-1] >= 9
    run.writer.close(lambda: {"ticks": len(load_log(tmp_path))})
    log = load_log(tmp_path)
    assert log["t"].tolist() == [now_ns / 1e9 for now_ns in times] and log.summary == {"ticks": len(times)}


def test_a_stalled_disk_costs_counted_ticks_and_never_holds_the_loop(tmp_path, monkeypatch):
    stalled, released, write = threading.Event(), threading.Event(), McapFile.add_chunk

    def slowly(file, chunk):
        stalled.set()
        assert released.wait(60)
        write(file, chunk)

    monkeypatch.setattr(writer, "MAX_WAITING_CHUNKS", 2)
    run = MadeUpRun(tmp_path / "run.mcap", paced=True)
    monkeypatch.setattr(McapFile, "add_chunk", slowly)
    run.tick(25)
    assert stalled.wait(60)
    run.tick(175).writer.event(EVENTS[1])
    released.set()
    while not load_log(tmp_path).events:
        time.sleep(0.01)
    run.tick(10).writer.close({})
    log = load_log(tmp_path)
    assert run.writer.dropped == log.dropped == 125 and "lacks 125 ticks" in log.flaws[0]
    assert log.vector("q").tolist() == run.values[:75] + run.values[200:]


@pytest.mark.parametrize("paced", [False, True])
def test_a_full_disk_is_reported_and_leaves_a_readable_log(tmp_path, paced):
    run, limits = MadeUpRun(tmp_path / "run.mcap", paced), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (250_000, limits[1]))
    try:
        run.tick(600).writer.close({})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert run.writer.failure == f"{tmp_path}/run.mcap: cannot be written: File too large"
    log = load_log(tmp_path)
    assert log.cut_short and 200 <= len(log) < 400


def test_a_log_is_not_made_over_another_or_where_it_cannot_be(tmp_path):
    (tmp_path / "run.mcap").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        MadeUpRun(tmp_path / "run.mcap")
    with pytest.raises(InputError, match="cannot be written: Not a directory"):
        MadeUpRun(tmp_path / "run.mcap" / "run.mcap")
    assert (tmp_path / "run.mcap").read_text() == "mine"


def test_a_long_run_keeps_no_index_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_CHUNK_ROWS", 1)
    log_writer = MadeUpRun(tmp_path / "run.mcap").tick(50).writer
    tracemalloc.start()
    for tick in range(50, 550):
        log_writer.record(tick * PERIOD_NS)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    log_writer.close({})
    assert kept < 5_000  # the index alone is 41,500 bytes
    with open(tmp_path / "run.mcap", "rb") as file:
        assert len(make_reader(file).get_summary().chunk_indexes) == 550


def test_a_log_does_not_give_away_its_folder_and_knows_where_it_has_moved(tmp_path):
    MadeUpRun(tmp_path / "run.mcap").tick().writer.close({"log": str(tmp_path / "run.mcap")})
    moved = (tmp_path / "run.mcap").rename(tmp_path / "moved.mcap")
    assert bytes(tmp_path) not in moved.read_bytes() and load_log(moved).summary == {"log": str(moved)}


def test_each_channel_has_the_key_that_the_ros2_profile_requires(tmp_path):
    made_up_log(tmp_path / "run.mcap")
    with open(tmp_path / "run.mcap", "rb") as file:
        channels = make_reader(file).get_summary().channels.values()
    assert channels and all("offered_qos_profiles" in channel.metadata for channel in channels)
