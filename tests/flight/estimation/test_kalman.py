import numpy as np
import pytest

from gyrostat.flight.estimation.direct import DirectEstimator
from gyrostat.flight.estimation.kalman import KalmanEstimator
from gyrostat.flight.estimation.mems import MemsEstimator
from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.estimator import unused_estimator_keys
from support.sensing import CONSISTENCY_CASES, UNBIASED_IMU, Bench, Sway, mean_nees, still, sway, uneven_times

MOTION = sway(30)
IMU = ("sensors.model=imu", "estimator.kind=kalman")
MOTION_CAPTURE = "sensors.tracker={rate_hz=50, delay_s=0.02, cross_noise_arcsec=200, roll_noise_arcsec=200}"
MEMS_GYRO = "sensors.gyro={noise_deg_s_rthz=0.0035, bias_sigma_deg_s=0.3, drift_deg_h=10}"


def turn_attitude(start, end, turn_deg):
    turn = rotation.from_rotation_vector(np.radians(turn_deg))

    def spoil(t, readings):
        if start <= t < end:
            readings.attitude.value = rotation.multiply(turn, list(readings.attitude.value)).tolist()

    return spoil


def silence(name, start, end):
    def spoil(t, readings):
        if start <= t < end:
            getattr(readings, name).valid = 0

    return spoil


@pytest.mark.parametrize("case", CONSISTENCY_CASES)
def test_errors_agree_with_the_covariance(case):
    # The mean of 60 draws of chi-squared with 3 degrees of freedom lies in this band 999 times in 1000.
    assert mean_nees(CONSISTENCY_CASES[case], sway(8), seeds=60) == pytest.approx([3.07, 3.07], abs=1.05)


def test_sigma_is_the_error_about_each_body_axis():
    tracks = [Bench(f"seed={seed}", "sensors.tracker.boresight=[0,1,0]").track(still(4)) for seed in range(60)]
    errors = np.array([track.error[-1] for track in tracks])
    assert tracks[0]["sigma"][-1, 1] > 3 * tracks[0]["sigma"][-1, 0]
    assert np.sqrt(np.mean(errors**2, axis=0)) == pytest.approx(tracks[0]["sigma"][-1], rel=0.3)


def test_a_late_sample_counts_exactly_as_a_prompt_one_would_have():
    noiseless = "truth.sensors.tracker={cross_noise_arcsec=0, roll_noise_arcsec=0}"
    prompt, late = (Bench(MEMS_GYRO, noiseless, f"sensors.tracker.delay_s={delay}") for delay in (0, 0.75))

    def early_samples_only(t, readings):
        readings.attitude.valid = 0 <= readings.attitude.stamp_ns <= 3e9

    first, second = (bench.track(sway(5), early_samples_only) for bench in (prompt, late))
    assert rotation.angle_between(first["q"][-1], second["q"][-1]) < 1e-12
    assert late.estimator.covariance == pytest.approx(prompt.estimator.covariance, rel=1e-6, abs=1e-20)


def test_uneven_and_skipped_ticks():
    track = Bench().track(Sway(uneven_times(30)))
    assert track.worst_deg(10) < 0.004
    assert np.abs(track.error / track["sigma"]).max() < 4.5


@pytest.mark.parametrize("gyro", ["rate_hz=25", "delay_s=0.03"])
def test_a_slow_or_late_gyro(gyro):
    assert Bench(f"sensors.gyro.{gyro}").track(MOTION).worst_deg(10) < 0.005


def test_a_brief_jump_is_ignored():
    bench = Bench()
    track = bench.track(MOTION, turn_attitude(12, 13.5, [0, 3, 0]))
    assert track.worst_deg(10) < 0.004
    assert bench.estimator.resets == 0


@pytest.mark.parametrize("turn_deg", [[0.05, 0, 0], [0, 20, 5], [0, 0, 180]])
def test_a_jump_that_persists_is_adopted(turn_deg):
    track = Bench().track(MOTION, turn_attitude(12, 99, turn_deg))
    expected = rotation.multiply(rotation.from_rotation_vector(np.radians(turn_deg)), MOTION.attitude(MOTION.times))
    assert track.worst_deg(10, 14) < 0.005
    assert not track["settled"][track.during(13.7, 14)].any()
    assert np.degrees(rotation.angle_between(expected, track["q"]))[track.during(18)].max() < 0.01


def test_garbage_is_never_adopted():
    random = np.random.default_rng(0)

    def garbage(t, readings):
        if 10 < t < 25:
            readings.attitude.value = rotation.unit(random.normal(size=4)).tolist()

    assert Bench().track(MOTION, garbage).worst_deg(10) < 0.006


def test_a_jump_of_the_gyro_bias_is_learnt():
    def jump(t, readings):
        readings.gyro.value[0] += np.radians(0.5) * (t > 10)

    track = Bench().track(MOTION, jump)
    assert track.worst_deg(16) < 0.01
    assert np.degrees(track["bias"][-1]) == pytest.approx([0.5, 0, 0], abs=0.002)


def test_a_tracker_ten_times_noisier_than_believed_still_steers():
    track = Bench("truth.sensors.tracker={cross_noise_arcsec=50, roll_noise_arcsec=300}").track(sway(60))
    assert track.worst_deg(20) < 0.03


def test_recovery_after_a_long_outage():
    track = Bench(MEMS_GYRO, "rate_hz=20").track(sway(400, 20), silence("attitude", 1, 390))
    assert track["valid"].all()
    assert not track["settled"][track.during(3, 390)].any()
    assert track.worst_deg(380, 390) > 0.5
    assert np.abs(track.error / track["sigma"]).max() < 4
    assert track.worst_deg(390.01) < 0.012
    assert track["settled"][-1]


@pytest.mark.parametrize("overrides", [(), ("sensors.model=ideal",)])
def test_a_silent_gyro_ends_validity_until_it_is_back(overrides):
    track = Bench(*overrides).track(MOTION, silence("gyro", 10, 15))
    assert track["valid"][track.during(0, 10.5)].all()
    assert not track["valid"][track.during(10.6, 15)].any()
    assert track["valid"][track.during(15)].all()
    assert track.worst_deg(17) < 0.005


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize(("overrides", "limit"), [((), 0.005), (("sensors.model=ideal",), 0.001), (UNBIASED_IMU, 0.05)])
def test_bad_numbers_never_spoil_the_estimate(overrides, limit, bad):
    def spoil(t, readings):
        for index, name in enumerate(("gyro", "accel", "mag", "attitude")):
            if t == 0 or round(100 * t) % 100 == 10 + 20 * index:
                getattr(readings, name).value[1] = bad

    track = Bench(*overrides).track(sway(10), spoil)
    assert not track["valid"][0]
    assert all(np.isfinite(track[name]).all() for name in ("q", "w", "bias", "sigma"))
    assert track.worst_deg(6) < limit


def test_a_stamp_from_the_far_future_does_not_block_later_samples():
    def spoil(t, readings):
        if t == 5:
            readings.gyro.stamp_ns = readings.attitude.stamp_ns = 2**62

    assert Bench().track(MOTION, spoil).worst_deg(10) < 0.004


@pytest.mark.parametrize("centre_deg", [(0, 0, 0), (180, 0, 0), (20, 89, -179)])
def test_an_imu_aligns_from_any_attitude(centre_deg):
    track = Bench(*IMU).track(sway(20, centre_deg=centre_deg))
    assert track["valid"].all()
    assert not track["settled"][0] and track["settled"][track.during(8)].all()
    assert track.worst_deg(5) < 0.25
    assert np.abs(track.error / track["sigma"])[track.during(5)].max() < 4


@pytest.mark.parametrize("stray_ut", [3, 30])
def test_a_stray_field_never_tilts_the_estimate(stray_ut):
    def magnet(t, readings):
        readings.mag.value[0] += stray_ut * 1e-6 * (t > 10)

    track = Bench(*UNBIASED_IMU).track(sway(30, amplitude_deg=(0, 0, 0), centre_deg=(0, 0, 0)), magnet)
    assert np.degrees(rotation.tilt(track["q"]))[track.during(5)].max() < 0.03
    if stray_ut == 30:  # enough to change the strength, so it is known for a disturbance
        assert track.worst_deg(5) < 0.05


def test_without_a_heading_sensor_the_simulation_starts_at_the_scenario_s_yaw():
    track = Bench(*IMU, "sensors.magnetometer=false", "vehicle.initial_rpy_deg=[5,-8,140]").track(MOTION)
    assert track.error_deg[0] < 0.4
    assert track.worst_deg(0) < 1
    assert track["settled"][-1]


@pytest.mark.parametrize("overrides", [(), ("sensors.model=ideal",), IMU])
def test_set_heading_turns_the_reference_frame_for_good(overrides):
    plain, turned = Bench(*overrides), Bench(*overrides)

    def zero_heading(t, readings):
        if t == 2:
            turned.estimator.set_heading(0.25)
            assert rotation.to_rpy(list(turned.frames.estimate.q))[2] == pytest.approx(0.25)

    before, after = (rotation.to_rpy(run["q"]) for run in (plain.track(sway(6)), turned.track(sway(6), zero_heading)))
    assert (after - before)[200:] == pytest.approx(np.tile([0, 0, 0.25 - before[199, 2]], (401, 1)), abs=1e-9)


def test_ideal_readings_pass_straight_through():
    track = Bench("sensors.model=ideal").track(MOTION)
    assert np.array_equal(track["q"], MOTION.attitude(MOTION.times))
    assert np.array_equal(track["w"], MOTION.rate(MOTION.times))


@pytest.mark.parametrize(
    ("overrides", "site"),
    [
        ((MEMS_GYRO, MOTION_CAPTURE), Site(bed=True, imu=True, attitude=True)),
        (IMU, Site(bed=True, imu=True, magnetometer=True)),
        (IMU, Site(bed=True, imu=True)),
    ],
)
def test_the_tuning_for_a_bed_settles_while_it_swings(overrides, site):
    track = Bench(*overrides, site=site).track(sway(30, amplitude_deg=(3, 3, 5), centre_deg=(0, 0, 0)))
    assert track["settled"][track.during(15)].all()
    assert track.worst_deg(15) < (0.5 if site.attitude or site.magnetometer else 6)


@pytest.mark.parametrize(
    ("overrides", "site", "kind"),
    [
        ((), None, KalmanEstimator),
        (("sensors.model=ideal",), None, DirectEstimator),
        (("sensors.model=ideal",), Site(bed=True, attitude=True), KalmanEstimator),
        (("sensors.model=imu",), None, MemsEstimator),
        ((), Site(bed=True, imu=True), MemsEstimator),
    ],
)
def test_auto_follows_the_site(overrides, site, kind):
    assert isinstance(Bench(*overrides, site=site).estimator, kind)


@pytest.mark.parametrize(
    "overrides",
    [["estimator.kind=mems"], ["sensors.model=imu", "estimator.kind=direct"], ['estimator.kalman.use=["gravity"]']],
)
def test_an_estimator_without_its_sensor_is_refused(overrides):
    with pytest.raises(InputError, match=r"agile-pyramid: estimator\.k.* needs an"):
        Bench(*overrides)


def test_settings_without_effect_are_named():
    scenario = Bench("estimator.mems.delay_s=0.01", "estimator.kalman.field_noise_deg=1").scenario
    assert list(unused_estimator_keys(scenario, Site(attitude=True))) == ["mems", "kalman.field_noise_deg"]
    assert unused_estimator_keys(scenario, Site(imu=True)) == {"kalman": "the mems estimator"}
