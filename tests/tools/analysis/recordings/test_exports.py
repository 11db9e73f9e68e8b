"""`gyrostat estimate` on made-up recordings in the layouts of common tools."""

import re
import signal
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrostat.tools.analysis.recordings import attitude, imu
from gyrostat.tools.config.tables import lines
from support.imu import ACCEL, GYRO, MAG, UP, record, still, tumbling

TRIAL = record(tumbling, 3, 50)
T, COUNT = TRIAL.t, np.arange(len(TRIAL.t))
W, A, M = (TRIAL.samples[:, sensor] for sensor in (GYRO, ACCEL, MAG))
DPS, G = np.degrees(W), A / UP[2]
GRAVITY = TRIAL.truth.inv().apply(UP)
US, NS = COUNT * 20_000, 1_700_000_000 * 10**9 + COUNT * 20_000_000
PLAIN = "gx,gy,gz,ax,ay,az"


def xyz(pattern, axes="xyz", delimiter=","):
    return delimiter.join(pattern.format(axis) for axis in axes)


def table(header, *columns, delimiter=","):
    """A column is an array, an array of vectors, or one cell for every row."""
    rows = max(len(column) for column in columns if not isinstance(column, str))
    parts = [[[each]] * rows if isinstance(each, str) else np.reshape(each, (rows, -1)).tolist() for each in columns]
    body = (delimiter.join(str(cell) for part in row for cell in part) for row in zip(*parts, strict=True))
    return "\n".join([header, *body]).lstrip("\n") + "\n"


def dates(layout, start=datetime(2030, 1, 31, 23, 59, 59)):
    return [(start + timedelta(seconds=t)).strftime(layout) for t in T.tolist()]


def x_io(*sensors):
    return ",".join(xyz(sensor, "XYZ") for sensor in sensors)


X_IO = ("Gyroscope {} (deg/s)", "Accelerometer {} (g)", "Magnetometer {} (G)")
XSENS = "\t".join(xyz(name, "XYZ", "\t") for name in ("Acc_{}", "FreeAcc_{}", "Gyr_{}", "Mag_{}"))
ROS = f"{xyz('{{0}}angular_velocity.{}')},{xyz('{{0}}angular_velocity_covariance{}', range(9))}," + xyz(
    "{{0}}linear_acceleration.{}"
)
COVARIANCE = np.zeros((len(T), 9))
PX4 = f"timestamp,{xyz('gyro_rad[{}]', '012')},gyro_integral_dt,accelerometer_timestamp_relative,"
LOGGER = "time,seconds_elapsed,z,y,x"
STAMP, QUATERNION = divmod(NS, 10**9), TRIAL.truth.as_quat()


def sensor_logger(platform, standardised, sign):
    sensors = {"Accelerometer": sign * (A - GRAVITY), "Gravity": sign * GRAVITY, "Gyroscope": W, "Magnetometer": M}
    files = {f"{name}.csv": table(LOGGER, NS, T, values[:, ::-1]) for name, values in sensors.items()}
    return files | {"Metadata.csv": f"version,platform,standardisation\n3,{platform},{standardised}\n"}


RAW_IPHONE = {
    f"{name}Uncalibrated.csv": table(LOGGER, NS, T, values[:, ::-1])
    for name, values in (("Accelerometer", -G), ("Gyroscope", W))
}
WATCH = table(
    f"time,seconds_elapsed,{x_io('rotationRate{}', 'gravity{}', 'acceleration{}')}",
    *(NS, T, W, -GRAVITY / UP[2], (GRAVITY - A) / UP[2]),
)
TIME_APART = {
    "time.csv": table("time (ms)", 20 * COUNT),
    "gyro.csv": table(xyz("g{}"), W),
    "a.csv": table(xyz("a{}"), A),
}

# Each gives its files, and whether they hold a magnetometer.
EXPORTS = {
    "NGIMU": ({"sensors.csv": table(f"Time (s),{x_io(*X_IO)},Barometer (hPa)", T, DPS, G, M / 100, "990")}, True),
    "x-IMU3": (
        {
            "Inertial.csv": table(f"Timestamp (us),{x_io(*X_IO[:2])}", US, DPS, G),
            "Magnetometer.csv": table(f"Timestamp (us),{x_io('{} Axis (a.u.)')}", US, M / 50),
        },
        True,
    ),
    "Xsens, with a counter that wraps": (
        {
            "MT_01.txt": "// Start Time: Unknown\n// Update Rate: 50.0Hz\n// Filter Profile: human (46.1)\n"
            + table(
                f"PacketCounter\tSampleTimeFine\t{XSENS}",
                [f"{count % 2**16:05}" for count in COUNT + 65_500],
                *("", A, A - GRAVITY, W, M / 50),
                delimiter="\t",
            )
        },
        True,
    ),
    "Xsens, with ticks that wrap": (
        {"a.txt": table(f"SampleTimeFine\t{XSENS}", (COUNT - 9) * 200 % 2**32, A, 0 * A, W, M, delimiter="\t")},
        True,
    ),
    "Xsens, with ticks that wrap after a day": (
        {"a.txt": table(f"SampleTimeFine\t{XSENS}", (COUNT - 9) * 200 % 864_000_000, A, 0 * A, W, M, delimiter="\t")},
        True,
    ),
    "Xsens DOT": (
        {
            "dot.csv": "sep=,\nDeviceTag:,Dot 1\nOutputRate:,50Hz\n\n"
            + table(f"PacketCounter,SampleTimeFine,{x_io('Acc_{}', 'Gyr_{}')},", COUNT, US, A, DPS, "", delimiter=", ")
        },
        False,
    ),
    "rostopic": (
        {
            "imu.csv": table(
                "%time,field.header.seq,field.header.stamp,field.header.frame_id," + ROS.format("field."),
                *(NS + COUNT % 3 * 10**6, COUNT, NS, "imu_link", W, COVARIANCE, A),
            ),
            "mag.csv": table(f"%time,field.header.stamp,{xyz('field.magnetic_field.{}')}", NS + 99, NS, M * 1e-6),
        },
        True,
    ),
    "ROS 2": (
        {
            "a.csv": table(
                "header.stamp.sec,header.stamp.nanosec," + ROS.format(""), *divmod(NS, 10**9), W, COVARIANCE, A
            )
        },
        False,
    ),
    "PX4": (
        {
            "log_sensor_combined_0.csv": table(PX4 + xyz("accelerometer_m_s2[{}]", "012"), US, W, "4000", "0", A),
            "log_vehicle_magnetometer_0.csv": table(f"timestamp,{xyz('magnetometer_ga[{}]', '012')}", US, M / 100),
        },
        True,
    ),
    "PX4, a topic a sensor": (
        {
            f"log_sensor_{name}_0.csv": table("timestamp,timestamp_sample,device_id,x,y,z", US + 70, US, "9", values)
            for name, values in (("accel", A), ("gyro", W), ("mag", M))
        },
        True,
    ),
    "EuRoC": (
        {"data.csv": table(f"#timestamp [ns],{xyz('w_RS_S_{} [rad s^-1]')},{xyz('a_RS_S_{} [m s^-2]')}", NS, W, A)},
        False,
    ),
    "phyphox": (
        {
            f"{file}.csv": table('"Time (s)";' + xyz(f'"{title}"', delimiter=";"), T, values, delimiter=";").replace(
                ".", ","
            )
            for file, title, values in (
                ("Linear Acceleration", "Linear Acceleration {} (m/s^2)", A - GRAVITY),
                ("Accelerometer", "Acceleration {} (m/s^2)", A),
                ("Gyroscope", "Gyroscope {} (rad/s)", W),
                ("Magnetometer", "Magnetic field {} (µT)", M),
            )
        },
        True,
    ),
    "Sensor Logger, Android": (
        {
            f"{name}.csv": table(LOGGER, NS, T, values[:, ::-1])
            for name, values in {"Accelerometer": A - GRAVITY, "Gyroscope": W, "TotalAcceleration": A}.items()
        }
        | {"Annotation.csv": "", "Metadata.csv": "version,device name,platform\n3,Phone,android\n"},
        False,
    ),
    "Sensor Logger, with gravity apart": (sensor_logger("android", "false", 1), True),
    "Sensor Logger, iPhone": (sensor_logger("ios", "false", -1), True),
    "Sensor Logger, iPhone, standardised": (sensor_logger("ios", "true", 1), True),
    "Sensor Logger, iPhone, raw": (RAW_IPHONE | {"Metadata.csv": "version,platform\n2,ios\n"}, False),
    "Sensor Logger, iPhone, raw, with no metadata": (RAW_IPHONE, False),
    "Sensor Logger, Android, raw": (
        RAW_IPHONE | {"AccelerometerUncalibrated.csv": table(LOGGER, NS, T, A[:, ::-1])},
        False,
    ),
    "Sensor Logger, watch": ({"WristMotion.csv": WATCH}, False),
    "the times in a file of their own": (TIME_APART, False),
    "Yost Labs": (
        {
            "a.txt": table(
                f'# Data format: "%int(ChipTimeUS),{x_io("%float(RawGyro{})", "%float(RawAccel{})")}"', US, W, G
            )
        },
        False,
    ),
    "g in the plural": (
        {"a.csv": table(f"t,{xyz('acceleration_{}_gs')},{xyz('rate_{}_deg_per_s')}", T, G, DPS)},
        False,
    ),
    "Core Motion": (
        {
            "a.csv": table(
                f"t,{xyz('gravity.{}')},{xyz('rotationRate.{}')},{xyz('userAcceleration.{}')},"
                + xyz("motionMagneticField{}(µT)", "XYZ"),
                *(T, -GRAVITY / UP[2], W, (GRAVITY - A) / UP[2], M),
            )
        },
        True,
    ),
    "ros2 topic echo": (
        {
            "imu.csv": table("", *STAMP, "imu_link", QUATERNION, COVARIANCE, W, COVARIANCE, A, COVARIANCE),
            "mag.csv": table("", *STAMP, "imu_link", M * 1e-6, COVARIANCE),
        },
        True,
    ),
    "a flattened ROS message": (
        {
            "imu.csv": table(
                "stamp_sec,stamp_nanosec,orientation,x,y,z,w,angular_velocity,x,y,z,linear_acceleration,x,y,z",
                *(*STAMP, "", QUATERNION, "", W, "", A),
            ),
            "imu_mag.csv": table(f"%time,{xyz('field.vector.{}')}", NS, M),
        },
        True,
    ),
    "Kalibr": ({"imu0.csv": table(f"timestamp,{xyz('omega_{}')},{xyz('alpha_{}')}", NS, W, A)}, False),
    "Xsens, with the date in parts": (
        {
            "a.csv": "// Update Rate: 50.0Hz\n"
            + table(
                f"PacketCounter,UTC_Minute,UTC_Second,{x_io('Acc_{}', 'Gyr_{}', 'GyrHR_{}')}",
                *(COUNT, "4", COUNT // 50, A, W, 2 * W),
            )
        },
        False,
    ),
    "g-force beside linear acceleration": (
        {"a.csv": table(f"time,{xyz('gF{}')},{xyz('a{}')},{xyz('w{}')}", T, G, A - GRAVITY, W)},
        False,
    ),
    "MetaWear": (
        {
            f"Board_2030-01-01T10.00.00_{name}_50.0Hz.csv": table(f"epoch (ms),{xyz(title)}", NS // 10**6, values)
            for name, title, values in (("Accelerometer", "{}-axis (g)", G), ("Gyroscope", "{}-axis (deg/s)", DPS))
        },
        False,
    ),
    "a header written twice": (
        {"a.csv": "".join(table(f"t,{PLAIN}", T[rows], W[rows], A[rows]) for rows in np.split(COUNT, 2))},
        False,
    ),
    "a month's name": ({"a.csv": table(f"time,{PLAIN}", dates("%d %b %Y %H:%M:%S.%f"), W, A)}, False),
    "slashes up to the hour": ({"a.csv": table(f"time,{PLAIN}", dates("%Y/%m/%d/%H:%M:%S.%f"), W, A)}, False),
    "WitMotion": (
        {
            "a.txt": table(
                "time\tDeviceName\t" + x_io("Acc{}(g)", "As{}(°/s)", "Angle{}(°)", "H{}(uT)").replace(",", "\t"),
                *(dates("%Y-%m-%dT%H:%M:%S.%f"), "WT901(00:0C)", G, DPS, 0 * W, M),
                delimiter="\t",
            )
        },
        True,
    ),
    "Shimmer": (
        {
            "a.csv": table(
                f"S_Timestamp_Unix_CAL,{x_io('S_Accel_LN_{}_CAL', 'S_Accel_WR_{}_CAL', 'S_Gyro_{}_CAL')}\n"
                f"ms,{xyz('m/(s^2)', range(6))},{xyz('deg/s')}",
                *(NS / 1e6, A, 1.01 * A, DPS),
            )
        },
        False,
    ),
    "an Arduino's micros, which wrap": (
        {"a.csv": table(f"micros,{xyz('gyro{}_dps')},{xyz('{}acc')}", (US - 10**6) % 2**32, DPS, A)},
        False,
    ),
    "two rows of titles": (
        {"a.csv": table("Time (s);;Acceleration (g);;Gyroscope;;\n;X;Y;Z;X;Y;Z", T, G, W, delimiter=";")},
        False,
    ),
    "units in cells": (
        {
            "a.csv": table(
                f"t,{PLAIN}", T, [[f"{x} °/s", f"{1e3 * y} mdeg/s", f"{z}°/s"] for x, y, z in DPS.tolist()], A
            )
        },
        False,
    ),
    "date and time": ({"a.csv": table(f"when,{PLAIN}", dates("%Y-%m-%d %H:%M:%S.%f+05:30"), W, A)}, False),
    "day first": (
        {"a.txt": table("Time gx gy gz ax ay az", dates("%d/%m/%Y %H:%M:%S.%f"), W, A, delimiter=" ")},
        False,
    ),
    "past midnight": ({"a.csv": table(f"Date,Time,{PLAIN}", dates("%d.%m.%y"), dates("%I:%M:%S.%f %p"), W, A)}, False),
}


@pytest.fixture
def estimate(cli):
    def run(files, *flags):
        files = files if isinstance(files, dict) else {"imu.csv": files}
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        Path("out.csv").unlink(missing_ok=True)
        return cli("estimate", *files, "--out", "out.csv", *flags)

    return run


def written():
    return np.loadtxt("out.csv", delimiter=",", skiprows=1, ndmin=2)


def assert_read_right(outcome, magnetometer, trial=TRIAL):
    assert outcome.status == 0, outcome.err
    assert written()[:, 0] - written()[0, 0] == pytest.approx(trial.t, abs=1e-6)
    assert written()[:, 1:5] == pytest.approx(trial.estimate(use_magnetometer=magnetometer)["q"], abs=1e-3)


@pytest.mark.parametrize("tool", EXPORTS)
def test_exports_are_read_with_no_flags(estimate, tool):
    files, magnetometer = EXPORTS[tool]
    outcome = estimate(files)
    assert_read_right(outcome, magnetometer)
    assert "Read gyro" in outcome.out and "magnetometer" not in outcome.err


@pytest.mark.parametrize("tool", ["PX4", "phyphox", "Xsens, with a counter that wraps", "past midnight"])
def test_the_result_does_not_depend_on_where_the_parts_end(estimate, monkeypatch, tool):
    files = {name: text.replace("\n", "\r\n") for name, text in EXPORTS[tool][0].items()}
    monkeypatch.setattr(lines, "_PART_BYTES", 1001)
    monkeypatch.setattr("gyrostat.tools.config.tables.table._HEAD_CHARACTERS", 2000)
    monkeypatch.setattr(imu, "_BATCH_ROWS", 40)
    assert_read_right(estimate(files), EXPORTS[tool][1])


def test_only_the_files_with_a_signal_count_toward_the_limit(estimate):
    others = {f"battery{number}.csv": "t,volts\n0,12\n" for number in range(70)}
    assert_read_right(estimate(others | EXPORTS["phyphox"][0]), EXPORTS["phyphox"][1])


def test_of_a_whole_px4_log_the_combined_topic_is_taken(estimate):
    files = EXPORTS["PX4"][0] | {f"log_status_{number}.csv": "timestamp,armed\n0,1\n" for number in range(70)}
    files |= {name: text.replace("-", "") for name, text in EXPORTS["PX4, a topic a sensor"][0].items()}
    assert_read_right(estimate(files), True)
    level = {
        "log_sensor_combined_0.csv": table(
            PX4 + xyz("accelerometer_m_s2[{}]", "012"), US, 0 * W, "4000", "0", 0 * A - UP
        )
    }
    assert estimate(level, "--gyro", "2,-3,-4", "--accel", "7,-8,-9").status == 0
    assert written()[-1, 1] == pytest.approx(1)


def test_px4_topics_of_single_sensors_are_too_slow_by_default(estimate):
    header, slow = "timestamp,timestamp_sample,device_id,x,y,z", 50 * US
    files = {
        f"log_sensor_{name}_0.csv": table(header, slow, slow, "9", 0 * A + value)
        for name, value in (("accel", UP), ("gyro", 0))
    }
    assert re.search("at 1 Hz.*sensor_combined", estimate(files).err)


def test_each_file_keeps_its_own_times_and_rate(estimate):
    fine = record(tumbling, 12, 200)
    parts = {"gyro": (GYRO, slice(1, None, 2)), "accel": (ACCEL, slice(None)), "mag": (MAG, slice(2, None, 14))}
    files = {
        f"{name}.csv": table("t,x,y,z", fine.t[rows], fine.samples[rows, at]) for name, (at, rows) in parts.items()
    }
    assert estimate(files).status == 0
    assert (written()[:, 0] == fine.t[1::2]).all()
    assert fine.keep(slice(1, None, 2)).worst_deg({"q": written()[:, 1:5]}, 8) < 1


def test_an_iphones_sign_is_doubted_without_its_metadata_and_can_be_given(estimate):
    files = sensor_logger("ios", "false", -1)
    del files["Metadata.csv"]
    assert "upside down" in estimate(files).err
    outcome = estimate(files, "--accel", "Accelerometer.csv:-x,-y,-z")
    assert_read_right(outcome, True)
    assert "upside down" not in outcome.err


def test_a_watch_keeps_its_own_gravity_beside_the_phones(estimate):
    files = {"Gravity.csv": table(LOGGER, NS, T, GRAVITY), "WristMotion.csv": WATCH}
    assert_read_right(estimate(files), False)


def test_a_motion_without_gravity_is_not_taken_for_gravity_in_g(estimate):
    files = {"Accelerometer.csv": table(LOGGER, NS, T, G), "Gyroscope.csv": table(LOGGER, NS, T, W)}
    assert estimate(files).status == 2


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (table("time (s)", T[:-1]), "more rows than the 149 times in time.csv"),
        (table("time (s)", np.append(T, 9)), "fewer rows than the 151 times in time.csv"),
        (table("time", 20 * COUNT), "time.csv: column time: implausible units.*--time-unit ms"),
        (table("time (s)", T[::-1]), "time.csv: row 3, column time .s.: time runs backwards"),
    ],
    ids=["short", "long", "no unit", "backwards"],
)
def test_times_from_another_file_are_checked(estimate, times, cause):
    outcome = estimate(TIME_APART | {"time.csv": times})
    assert outcome.status == 2 and re.search(cause, outcome.err) and not Path("out.csv").exists()


def test_a_gap_is_not_counted_as_time_in_doubt(estimate):
    doubts = estimate(table(f"t,{PLAIN}", T + 500 * (COUNT >= 100), W, A), "--json").json["doubts"]
    assert doubts and all(doubt["first_s"] == 502 and 0.4 < doubt["total_s"] <= 1 for doubt in doubts)


def test_other_steady_vectors_are_not_advised_as_a_magnetometer(estimate):
    assert estimate(table(f"t,{PLAIN},af,al,au,label,e1,e2,temp", T, W, A, A, "ok", "0", "0", "40")).err == ""


def test_x_io_packet_numbers_are_not_taken_for_samples(estimate):
    text = table(f"Packet number,{x_io(*X_IO)}", COUNT * 8 // 5, DPS, G, M)
    assert re.search("counts samples.*--rate-hz", estimate(text).err)
    assert_read_right(estimate(text, "--rate-hz", 50), True)


def test_a_counter_shows_lost_rows(estimate):
    rows = np.delete(COUNT, [40, 41, 90])
    assert_read_right(estimate(table(f"n,{PLAIN}", rows, W[rows], A[rows]), "--rate-hz", 50), False, TRIAL.keep(rows))


def test_a_counter_given_as_the_time_uses_the_stated_rate(estimate):
    text = "// Sample rate: 50.0Hz\n" + table(f"Counter,{PLAIN}", COUNT + 100, W, A)
    assert_read_right(estimate(text, "--time", "Counter"), False)
    assert "states a rate of 50 Hz" in estimate(text, "--time", "Counter", "--time-unit", "ms").err


def test_columns_by_number_with_no_header(estimate):
    text = "# accel x y z\n" + table("", 1000 + COUNT * 20, G, DPS, M[:, [1, 0, 2]] * [1, 1, -1], delimiter="   ")
    assert re.search("--time.*--rate-hz.*--gyro.*--accel.*--time-unit.*no header", estimate(text).err)
    flags = ["--time", "1", "--accel", "2,3,4", "--gyro", "5,6,7"]
    assert re.search("--time-unit ms.*--accel-unit g.*--gyro-unit deg/s", estimate(text, *flags).err)
    flags += ["--time-unit", "ms", "--accel-unit", "g", "--gyro-unit", "deg/s"]
    assert "--mag 8,9,10" in estimate(text, *flags).err
    assert_read_right(estimate(text, *flags, "--mag=9,8,-10"), True)


def test_files_with_bare_axes_are_named_by_flag(estimate):
    files = {"one.csv": table("t,x,y,z", T, W), "two.csv": table("t,x,y,z", T, A)}
    assert "--gyro FILE:" in estimate(files).err
    assert_read_right(estimate(files, "--gyro", "one.csv", "--accel", "two.csv:x,y,z"), False)


@pytest.mark.parametrize(
    ("titles", "flags"), [("mx,my,mz", ["--no-mag"]), ("c1,c2,c3", []), ("MagNorth,MagEast,MagUp", [])]
)
def test_a_magnetometer_is_never_left_out_in_silence(estimate, titles, flags):
    outcome = estimate(table(f"t,{PLAIN},{titles}", T, W, A, M), *flags)
    assert outcome.status == 0 and f"{titles.replace(',', ', ')} look like a magnetometer" in outcome.err


def test_a_magnetometer_with_other_axes_is_pointed_out(estimate):
    assert "does not turn as the gyro says" in estimate(table(f"t,{PLAIN},mx,my,mz", T, W, A, M[:, [1, 0, 2]])).err


REFUSED = {
    "clock set": (table(f"t,{PLAIN}", T + 1.7e9 * (T > 1), W, A), "row 53, column t: the clock jumped"),
    "no gravity": (table(f"t,{PLAIN}", T, W, np.sin(COUNT)[:, None] * [1, 1, 0]), "gravity seems to have been taken"),
    "two IMUs": (
        table(f"t,{xyz('gyro1_{}')},{xyz('gyro2_{}')},{xyz('a{}')}", T, W, W, A),
        "--gyro 2,3,4.*--gyro 5,6,7",
    ),
    "whole seconds": (table(f"t,{PLAIN}", dates("%Y-%m-%d %H:%M:%S"), W, A), "repeat the time.*--rate-hz"),
    "a time for each sensor": (
        table(f"Time (s),{xyz('g{}')},Time (s),{xyz('a{}')}", T, W, 2 * T, A),
        "columns 1 and 5 are both.*one file a sensor",
    ),
    "ns since a phone started": (table(f"timestamp,{PLAIN}", 2 * 10**15 + COUNT * 5 * 10**6, W, A), "--time-unit ns"),
    "no first time": (
        table(f"Time (s),{PLAIN}", ["n/a", *T[1:]], W, A),
        r"row 2, column Time \(s\): the time is empty",
    ),
    "no time, and g": (table(PLAIN, W, G), "--rate-hz.*--accel-unit g"),
    "other clocks": (
        {"gyro.csv": table("t,x,y,z", T, W), "accel.csv": table("t,x,y,z", T + 50, A)},
        "accel.csv: .*share a clock",
    ),
    "earlier clock": ({"gyro.csv": table("t,x,y,z", T + 50, W), "accel.csv": table("t,x,y,z", T, A)}, "share a clock"),
    "wrong unit in a cell": (table(f"t,{PLAIN}", T, W, A).replace("\n1.0,", "\n1.0 kg,"), "row 52, column t: '1.0 kg'"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(estimate, case):
    outcome = estimate(REFUSED[case][0])
    assert outcome.status == 2 and re.search(REFUSED[case][1], outcome.err), outcome.err
    assert not [path for path in Path().iterdir() if "out.csv" in path.name]


def test_a_large_bias_is_not_blamed_on_the_unit(estimate):
    trial = record(still, 10, 10, magnetometer=False)
    text = table(f"t,{PLAIN}", trial.t, np.radians([8, -8, 8]) + 0 * trial.t[:, None], trial.samples[:, ACCEL])
    assert "--set gyro_bias_deg_s=8" in estimate(text).err and "--gyro-unit deg/s" not in estimate(text).err
    assert estimate(text, "--set", "gyro_bias_deg_s=8.", "--json").json["final_bias_deg_s"] == pytest.approx(
        [8, -8, 8], abs=0.1
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_nose_down_the_euler_angles_agree_with_the_quaternion(estimate, sign):
    assert estimate(f"t,{PLAIN},mx,my,mz\n0,0,0,0,{sign * 9.81},0,0,{sign * -40},16,-12\n").status == 0
    [row] = written()
    apart = Rotation.from_euler("xyz", row[5:8], degrees=True) * Rotation.from_quat(row[1:5], scalar_first=True).inv()
    assert apart.magnitude() < 1e-6


def test_sigterm_leaves_no_file(estimate, monkeypatch):
    def stopped(*_):
        assert any(path.name.startswith(".partial") for path in Path().iterdir())
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(attitude, "_as_text", stopped)
    assert estimate(table(f"t,{PLAIN}", T, W, A)).status > 128
    assert [path.name for path in Path().iterdir()] == ["imu.csv"]
