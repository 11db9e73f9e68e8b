# Written by `make reference` from the C headers.
# ruff: noqa
# fmt: off
# mypy: disable-error-code="performance-limit"
from collections.abc import Iterator, MutableSequence
from typing import Any, Generic, Literal, Self, TypeVar, overload

T = TypeVar("T")

class CArray(MutableSequence[T]):
    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> CArray[T]: ...
    def __setitem__(self, index: int | slice, value: Any) -> None: ...
    def __delitem__(self, index: int | slice) -> None: ...
    def __len__(self) -> int: ...
    def __add__(self, offset: int) -> CArray[T]: ...
    def insert(self, index: int, value: T) -> None: ...

class Field(Generic[T]):  # cffi converts what is assigned to it: a list, a dict, a record or a pointer
    def __get__(self, record: object, owner: type | None = None) -> T: ...
    def __set__(self, record: object, value: Any) -> None: ...

class Record:  # a struct, or a pointer to one
    def __getitem__(self, index: int) -> Self: ...
    def __setitem__(self, index: int, value: Any) -> None: ...

class gs_allocation(Record):
    speed_commands: int
    duty_commands: int
    max_torque: float
    max_speed: float
    tick_s: float
    usable_speed: float
    approach_s: float
    setpoint_lead: float
    null_motion_s: float
    null_torque: float
    run_down_torque: float
    braking_power: float
    coulomb: float
    viscous: float
    sticking_speed: float
    working: Field[CArray[int]]
    pseudoinverse: Field[CArray[float]]
    resting_speed: Field[CArray[float]]
    probe: Field[CArray[float]]
    duty: Field[gs_duty]
    vehicle: Field[gs_vehicle]
    commands: Field[gs_commands]
    modelled_speed: Field[CArray[float]]
    torque: Field[CArray[float]]
    followed: Field[CArray[float]]

class gs_axis_swings(Record):
    body: float
    measured: float
    modelled: float
    reference: float
    lagged_measured: float
    lagged_modelled: float
    direction: float
    peak: float
    last_peak: float
    hysteresis: float
    present: Field[gs_swing]
    last: Field[gs_swing]
    swings: int

class gs_blend(Record):
    max_rate: float
    max_accel: float
    max_jerk: float
    whole: Field[CArray[float]]
    turn: Field[CArray[float]]
    rate: Field[CArray[float]]
    accel: Field[CArray[float]]
    ways: int
    way: Field[CArray[CArray[float]]]
    peak: float

class gs_body(Record):
    smoothing_s: float
    least_torque: float
    accel_noise: float
    least_ratio: float
    inertia_error: float
    high_pass_s: float
    least_swing: float
    least_swing_torque: float
    relative_hysteresis: float
    memory_s: float
    least_fit: float
    least_signature: float
    least_motion: float
    accel_sigma: float
    suspects: int
    suspect: Field[CArray[gs_suspect]]
    reference: Field[gs_reference]
    excitation: Field[CArray[float]]
    anchored: int
    error: Field[CArray[float]]
    accel: Field[CArray[float]]
    torque: Field[CArray[float]]
    opposition: float
    reference_torque: Field[CArray[float]]
    mean_unexplained: Field[CArray[float]]
    mean_torque: Field[CArray[float]]
    unexplained_unexplained: float
    reversal: float
    likeliest: int
    last_reference: Field[CArray[float]]
    last_actuators: Field[CArray[float]]
    axis: Field[CArray[gs_axis_swings]]

class gs_bound_index(Record):
    cluster: Field[gs_cluster]
    angles: Field[CArray[float]]
    gradient: Field[CArray[float]]
    hessian: Field[CArray[float]]

class gs_bound_steering(Record):
    steering: Field[gs_steering]
    angles: Field[CArray[float]]
    hdot: Field[CArray[float]]
    rates: Field[CArray[float]]
    delivered: Field[CArray[float]]

class gs_channel(Record):
    raw: Field[gs_reading_place]
    screened: Field[gs_reading_place]
    size: int
    judged: int
    may_pause: int
    max_age_ns: int
    cycle_ns: int
    quiet_from_ns: int
    quiet_until_ns: int
    stuck_ns: int
    noiseless: int
    step: float
    step_rate: float
    relative_step: float
    turn_step: float
    turn_memory_ns: float
    learning: float
    predicted: float
    unseen: float
    trouble: float
    unusable: float
    missing: float
    agreeing: int
    confirmed: int
    seen: int
    accepted: int
    verdict: int
    changes: int
    repeats: int
    outliers: int
    stamp_ns: int
    arrival_ns: int
    changed_ns: int
    accepted_ns: int
    latest: Field[CArray[float]]
    predicted_then: float
    turn_rate: float
    turned: float

class gs_cluster(Record):
    units: int
    max_rate: float
    gimbal: Field[CArray[CArray[float]]]
    spin: Field[CArray[CArray[float]]]
    momenta: Field[CArray[float]]
    nominal: float
    scale: Field[CArray[float]]
    h0: Field[CArray[CArray[float]]]
    f0: Field[CArray[CArray[float]]]
    ceiling: float

class gs_commands(Record):
    enabled: int
    unit: Field[CArray[float]]
    rotor: Field[CArray[float]]
    coast: Field[CArray[int]]
    piezo: Field[CArray[float]]
    dipole: Field[CArray[float]]
    thruster: Field[CArray[float]]

class gs_control(Record):
    kp: float
    kd: float
    integral_frequency: float
    observer_gain: float
    tick_s: float
    fading: float
    feedforward: int
    scheduled: int
    cancel_gravity: int
    filters: int
    filter: Field[CArray[gs_filter]]
    inertia: Field[CArray[float]]
    free_inertia: Field[CArray[float]]
    vehicle: Field[gs_vehicle]
    estimate: Field[gs_estimate]
    reference: Field[gs_reference]
    demand: Field[gs_demand]
    commands: Field[gs_commands]
    integral: Field[CArray[float]]
    observer: Field[gs_observer]
    excitation: Field[CArray[float]]
    attitude_error: Field[CArray[float]]
    rate_error: Field[CArray[float]]
    reference_rate: Field[CArray[float]]
    reference_accel: Field[CArray[float]]

class gs_control_input(Record):
    attitude: Field[CArray[float]]
    rate: Field[CArray[float]]
    attitude_error: Field[CArray[float]]
    rate_error: Field[CArray[float]]
    reference_attitude: Field[CArray[float]]
    reference_rate: Field[CArray[float]]
    reference_accel: Field[CArray[float]]
    reference_torque: Field[CArray[float]]
    inertia: Field[CArray[float]]
    inertia_rate: Field[CArray[float]]
    free_inertia: Field[CArray[float]]
    momentum: Field[CArray[float]]
    shortfall: Field[CArray[float]]
    outside_torque: Field[CArray[float]]
    mag: Field[CArray[float]]
    gimbal_angles: Field[CArray[float]]
    rotor_speeds: Field[CArray[float]]

class gs_cusum(Record):
    sum: float
    elapsed_s: float

class gs_demand(Record):
    mode: int
    given: int
    derived_rate: int
    hdot: Field[CArray[float]]
    delivered: Field[CArray[float]]
    momentum: Field[CArray[float]]
    outside_torque: Field[CArray[float]]
    pulse_lead: Field[CArray[float]]
    planned: Field[CArray[float]]

class gs_direct(Record):
    readings: Field[gs_readings]
    sensors: int
    attitude: Field[CArray[gs_reading_place]]
    estimate: Field[gs_estimate]
    heading: Field[CArray[float]]
    gyro_timeout_s: float
    has_attitude: int
    has_rate: int
    attitude_stamp_ns: int
    gyro_stamp_ns: int
    t_ns: int
    q: Field[CArray[float]]

class gs_duty(Record):
    per_speed: float
    per_drag: float
    per_torque: float
    dead_band: float
    least: float
    observer_gain: float
    max_disturbance: float
    more_per_speed: float
    disturbance: Field[CArray[float]]
    last_speed: Field[CArray[float]]
    anchored: Field[CArray[int]]

class gs_environment(Record):
    track: Field[gs_track]
    fastest_turn: float
    earth_rate: float
    gravity_parameter: float
    residual_dipole: Field[CArray[float]]
    drag_moment: Field[CArray[float]]
    solar_moment: Field[CArray[float]]

class gs_estimate(Record):
    valid: int
    settled: int
    q: Field[CArray[float]]
    w: Field[CArray[float]]
    bias: Field[CArray[float]]
    sigma: Field[CArray[float]]

class gs_exclusion(Record):
    boresight: Field[CArray[float]]
    sun: float
    earth: float
    limb_radius: float
    max_rate: float

class gs_filter(Record):
    matrix: Field[CArray[float]]
    state: Field[CArray[CArray[float]]]

class gs_frame_block(Record):
    start_s: float
    tick_s: float
    count: int
    rows: Field[CArray[float]]

class gs_gimbal_guard(Record):
    max_rate: float
    max_accel: float
    reaction_s: float
    min_angle: Field[CArray[float]]
    max_angle: Field[CArray[float]]
    locked: Field[CArray[int]]
    probe: Field[CArray[float]]
    known_speed: Field[CArray[float]]
    speed_tolerance: float
    vehicle: Field[gs_vehicle]
    commands: Field[gs_commands]

class gs_gimbal_samples(Record):
    stamp_ns: Field[CArray[int]]
    valid: Field[CArray[int]]
    angle: Field[CArray[float]]
    rate: Field[CArray[float]]

class gs_gravity(Record):
    mu: float
    oblateness: float

class gs_gyro_signs(Record):
    test: Field[gs_sign_test]
    sensors: int
    in_use: int
    sensor: Field[CArray[gs_channel]]
    anchored: int
    gyro_ns: int
    attitude_ns: int
    rate: Field[CArray[float]]
    q: Field[CArray[float]]
    by_gyro: Field[CArray[float]]
    by_sensor: Field[CArray[float]]

class gs_kalman(Record):
    readings: Field[gs_readings]
    demand: Field[gs_demand]
    estimate: Field[gs_estimate]
    tuning: Field[gs_kalman_tuning]
    heading: Field[CArray[float]]
    initial: Field[gs_kalman_belief]
    sources: int
    source: Field[CArray[gs_kalman_source]]
    gyro_stamp_ns: int
    attitude_ns: int
    field_strength: float
    field_dip: float
    field_trusted_ns: int
    capacity: int
    count: int
    steps: Field[gs_kalman_step]

class gs_kalman_belief(Record):
    q: Field[CArray[float]]
    bias: Field[CArray[float]]
    mag_offset: Field[CArray[float]]
    states: int
    covariance: Field[CArray[CArray[float]]]

class gs_kalman_integration(Record):
    used: int
    step_gain: float
    ripple_gain: float
    sigma: Field[CArray[float]]
    sideways_sigma: float
    inverse_inertia: Field[CArray[float]]

class gs_kalman_measurement(Record):
    value: Field[CArray[float]]
    predicted: Field[CArray[float]]
    extra_variance: float
    weight: float
    reset: int
    bias_variance: float

class gs_kalman_sensor(Record):
    kind: int
    axes: Field[CArray[float]]
    variance: Field[CArray[float]]

class gs_kalman_source(Record):
    sensor: Field[gs_kalman_sensor]
    sample: Field[gs_reading_place]
    optional: int
    seen: int
    stamp_ns: int
    aligned: int
    aligned_ns: int
    accepted_ns: int
    outliers: int
    resets: int
    outvoted: int
    misfit: float
    predicted: Field[CArray[float]]
    run_length: int
    run_start_ns: int
    run_sum: Field[CArray[float]]
    run_squares: float

class gs_kalman_step(Record):
    t_ns: int
    gyro: Field[CArray[float]]
    angle_variance: float
    commanded: Field[CArray[float]]
    term: Field[CArray[CArray[float]]]
    measurement: Field[CArray[gs_kalman_measurement]]
    belief: Field[gs_kalman_belief]

class gs_kalman_tuning(Record):
    gyro_period_s: float
    gyro_late_s: float
    gyro_timeout_s: float
    angle_walk: float
    bias_walk: float
    turn_walk: float
    integration: Field[gs_kalman_integration]
    unseen_accel: float
    gate: float
    recovery_s: float
    max_delay_s: float
    tilt_floor: float
    heading_floor: float
    settled_variance: float
    settled_bias_variance: float
    settled_age_s: float

class gs_link(Record):
    imu_time_us: int
    gyro: Field[CArray[float]]
    accel: Field[CArray[float]]
    mag: Field[CArray[float]]
    motor_speed: Field[CArray[float]]
    gimbal_angle: Field[CArray[float]]
    gimbal_rate: Field[CArray[float]]
    status: int
    motor_mode: Field[CArray[int]]
    motor_command: Field[CArray[float]]
    gimbal_command: Field[CArray[float]]
    output: Field[CArray[float]]
    obeyed_us: int
    reply: Field[CArray[int]]
    board: Field[gs_link_board]
    outputs: int
    fault: int
    sequence: int
    timeout_ms: int
    bad_frames: int
    fed_us: int
    received: int
    request: Field[CArray[int]]

class gs_link_board(Record):
    name: Field[CArray[bytes]]
    features: int
    motors: int
    gimbals: int

class gs_log_rows(Record):
    words: Field[CArray[Any]]
    flags: Field[CArray[CArray[int]]]
    word_count: int
    flag_count: int
    row_bytes: int
    chunk: Field[CArray[int]]
    count: int
    capacity: int
    first_ns: int
    span_ns: int
    sequence: int

class gs_mems(Record):
    settings: Field[gs_mems_settings]
    tuning: Field[gs_mems_tuning]
    gyro: Field[gs_mems_channel]
    accel: Field[gs_mems_channel]
    mag: Field[gs_mems_channel]
    clipping: Field[CArray[gs_mems_clipping]]
    aligned: int
    heading_set: int
    starts_again: int
    converged: int
    reopened: int
    doubts: int
    heard_ns: int
    now_ns: int
    q: Field[CArray[float]]
    rate: Field[CArray[float]]
    acceleration: Field[CArray[float]]
    bias: Field[CArray[float]]
    turn_on_bias: float
    scale: Field[CArray[float]]
    north: float
    yaw_shift: float
    pending: Field[CArray[float]]
    conceded: Field[CArray[float]]
    most_conceded: Field[CArray[float]]
    usual_bias: Field[CArray[float]]
    converged_time: float
    contested: Field[CArray[float]]
    covariance: Field[CArray[CArray[float]]]
    block: Field[gs_mems_block]
    gravity: Field[gs_mems_gravity]
    manoeuvres: Field[gs_mems_manoeuvres]
    steadiness: Field[gs_mems_steadiness]
    compass: Field[gs_mems_compass]
    rest: Field[gs_mems_rest]

class gs_mems_block(Record):
    duration: float
    axes: Field[CArray[float]]
    swept: Field[CArray[float]]
    turned: float
    unseen: float
    gyro: Field[CArray[float]]
    force: Field[CArray[float]]
    force_time: float
    field: Field[CArray[float]]
    field_count: float

class gs_mems_channel(Record):
    seen: int
    seen_ns: int
    count: int
    last: Field[gs_vector_sample]
    period: float
    roughness: float
    holding: int
    held: Field[gs_vector_sample]
    false_start: int

class gs_mems_clipping(Record):
    peak: float
    slopes: Field[CArray[float]]
    level: float
    time: float
    hidden: float

class gs_mems_compass(Record):
    started: int
    age: float
    reference: Field[gs_mems_field]
    candidate: Field[gs_mems_field]
    field: Field[CArray[float]]
    recent: Field[CArray[float]]
    disturbance: float
    usual_disturbance: float
    scatter: float
    last_residual: float
    innovation: float
    rate: float
    suspected_time: float
    silent_time: float
    unused_time: float
    disagreement: Field[gs_mems_disagreement]
    trend: Field[gs_mems_trend]

class gs_mems_disagreement(Record):
    time: float
    agreed_time: float
    residual: float
    excess: float
    turned: float
    recent: Field[CArray[float]]
    usual: Field[CArray[float]]
    moved: float
    beyond_gyro: int
    gyro_suspected: int

class gs_mems_disagreement_tuning(Record):
    sigmas: float
    gyro_error_share: float
    turn_memory: float
    recent_time: float
    usual_time: float
    unmoved_share: float
    report_time: float
    end_time: float
    longest: float
    doubted_gyro_share: float
    trusted_gyro_share: float
    conceded_share: float
    usual_conceded: float

class gs_mems_field(Record):
    parts: Field[CArray[float]]
    heading: float
    time: float
    first: Field[CArray[float]]
    swung: Field[CArray[float]]

class gs_mems_gravity(Record):
    levelled: int
    age: float
    velocity: Field[CArray[float]]
    force: Field[CArray[float]]
    strength: float
    sway: Field[CArray[float]]
    activity: float
    lean: float
    lost_speed: float
    accelerated: int
    field_parted: int
    gyro_outvoted: int
    disagreement: Field[gs_mems_disagreement]

class gs_mems_gyro_tuning(Record):
    sample_width: float
    longest_step: float
    gap_drift: float
    scale_sigma: float
    turn_noise: float
    shaken_drift: float
    shaken_sway: float
    bias_sigmas: float
    largest_bias: float
    steady_share: float
    usual_ranges: Field[CArray[float]]
    range_tolerance: float
    beyond_range: float
    lowest_range: float
    flat_top: float
    top_band: float
    clipped_doubt: float

class gs_mems_heading_tuning(Record):
    steepest_field: float
    noise_floor: float
    scatter_time: float
    scatter_samples: float
    scatter_sigmas: float
    disturbance_time: float
    disturbance_weight: float
    turning_weight: float
    brisk_rate: float
    reference_time: float
    tolerance: float
    lag: float
    clean_departure: float
    rejected_departure: float
    unknown: float
    blind_drift: float
    longest_blind_drift: float
    lost_time: float
    trend_time: float
    trend_angle: float
    uniform_turn: float
    uniform_departure: float
    shortest_trial: float
    better_fit: float

class gs_mems_manoeuvre_tuning(Record):
    duration: float
    memory: float
    lasting_share: float
    steady_lean: float
    steady_time: float
    calm_memory: float
    onset_time: float
    bias_time: float
    quiet_sway: float
    hand_rate: float
    opening_time: float
    opening_sway: float
    longest_opening: float
    usual: float
    usual_tilt: float

class gs_mems_manoeuvres(Record):
    power: float
    duration: float
    age: float
    force: Field[CArray[float]]
    steady_time: float
    calm_time: float
    quiet_time: float
    relearning_time: float
    bias_proven: int
    from_calm: int
    bias: Field[CArray[float]]
    bias_scatter: Field[CArray[float]]

class gs_mems_output_tuning(Record):
    block_time: float
    opening_block_share: float
    gravity_tolerance: float
    settled_tilt: float
    settled_bias: float
    settling_time: float
    blend_time: float
    blend_rate: float
    blend_share: float
    unseen_tilt: float
    unseen_heading: float

class gs_mems_rest(Record):
    past_opening: int
    duration: float
    mean: float
    recent: float
    unused_time: float
    unused_mean: float
    unused_up: Field[CArray[float]]
    on_trust: float
    trusted_turn: float
    trusted_time: float
    up: Field[CArray[float]]
    untilted_time: float
    checked: int

class gs_mems_rest_tuning(Record):
    rate: float
    swing_ratio: float
    steady_time: float
    steady_sigmas: float
    shortest: float
    memory: float
    slow_turn: float
    slow_turn_odds: float
    force_step: float
    first_still_time: float
    large_bias: float
    compass_lost_time: float
    trusted_share: float
    longest_steady_turn: float
    tilt: float

class gs_mems_screening_tuning(Record):
    stale_time: float
    stale_periods: float
    longest_period: float
    period_samples: float
    missed_period: float
    oldest: float
    force_range: float
    rate_jump: float
    force_jump: float
    field_jump: float
    plausible_acceleration: float
    jump_sigmas: float
    roughness_samples: float
    return_ratio: float
    plain_turn: float

class gs_mems_settings(Record):
    gyro_noise: float
    gyro_bias: float
    gyro_drift: float
    gyro_range: float
    delay: float
    longest_mean: float
    use_magnetometer: int

class gs_mems_steadiness(Record):
    mean: Field[CArray[float]]
    scatter: float
    fastest: float
    force: Field[CArray[float]]
    still_time: float
    bias_found: int

class gs_mems_tilt_tuning(Record):
    force_noise: float
    velocity_floor: float
    sway_time: float
    activity_time: float
    sway_weight: float
    shortest_levelling: float
    level_enough: float
    linear_limit: float
    tolerance: float
    slight_lean: float
    reported_speed: float
    clear_rise: float
    lost_speed: float
    outvoted_speed: float

class gs_mems_trend(Record):
    time: float
    start: float
    changes: Field[CArray[float]]

class gs_mems_tuning(Record):
    screening: Field[gs_mems_screening_tuning]
    gyro: Field[gs_mems_gyro_tuning]
    disagreement: Field[gs_mems_disagreement_tuning]
    tilt: Field[gs_mems_tilt_tuning]
    manoeuvre: Field[gs_mems_manoeuvre_tuning]
    heading: Field[gs_mems_heading_tuning]
    rest: Field[gs_mems_rest_tuning]
    output: Field[gs_mems_output_tuning]

class gs_monitor(Record):
    tick_s: float
    rotor_speed: float
    relative_shortfall: float
    least_shortfall: float
    has_tilt_limit: int
    vehicle: Field[gs_vehicle]
    commands: Field[gs_commands]
    screen: Field[gs_screen]
    response: Field[gs_response]
    body: Field[gs_body]
    gyro_signs: Field[gs_gyro_signs]
    unit_signs: Field[gs_unit_signs]
    closed_loop: int
    pointing: int
    running_down: int
    slow_law: int
    speed: Field[CArray[float]]
    speed_deficit: Field[CArray[float]]
    tilt: float
    rate: float
    error: float
    saturated: float
    watches: int
    watch: Field[CArray[gs_watch]]
    changed: int
    review_s: float
    dt: float
    last_ns: int

class gs_observer(Record):
    disturbance: Field[CArray[float]]
    t: float
    momentum: Field[CArray[float]]
    known: Field[CArray[float]]

class gs_phase(Record):
    duration: float
    accel: float
    jerk: float

class gs_plan_cluster(Record):
    units: int
    limited: int
    spin: Field[CArray[CArray[float]]]
    torque: Field[CArray[CArray[float]]]
    lower: Field[CArray[float]]
    upper: Field[CArray[float]]
    home: Field[CArray[float]]
    homing: float
    max_accel: float
    lag: float
    inertia: float
    axis: Field[CArray[CArray[float]]]

class gs_plan_refinement(Record):
    cluster: Field[gs_plan_cluster]
    knots: int
    ties: int
    weight: float
    target: Field[CArray[float]]
    keep_clear: Field[CArray[float]]
    interval: Field[CArray[float]]
    start_rate: Field[CArray[float]]
    stride: Field[CArray[float]]
    limit: Field[CArray[float]]
    path: Field[CArray[float]]
    step: Field[CArray[float]]
    next_step: Field[CArray[float]]
    band: Field[CArray[float]]
    error: Field[CArray[float]]
    fraction: float

class gs_plan_search(Record):
    cluster: Field[gs_plan_cluster]
    stages: int
    width: int
    roaming: int
    stride: float
    random: int
    target: Field[CArray[float]]
    keep_clear: Field[CArray[float]]
    postures: Field[CArray[float]]
    parents: Field[CArray[int]]
    path: Field[CArray[float]]
    stage: int
    children: int
    kept: int
    cost: Field[CArray[float]]
    child: Field[CArray[Any]]

class gs_plan_tracker(Record):
    inverse: Field[gs_steering]
    period: float
    gain: float
    max_rate: float
    max_accel: float
    servo_lag: float
    inertia: float
    stall_share: float
    stall_turn: float
    stall_s: float
    angles: Field[CArray[float]]
    hdot: Field[CArray[float]]
    measured_rates: Field[CArray[float]]
    rates: Field[CArray[float]]
    delivered: Field[CArray[float]]
    planned: Field[CArray[float]]
    knots: int
    knot: int
    new_plan: int
    times: Field[CArray[float]]
    path: Field[CArray[float]]
    guide: Field[CArray[float]]
    wanted: Field[CArray[float]]
    unplanned: Field[CArray[float]]
    servo: Field[CArray[float]]
    owed: Field[CArray[float]]
    missed: Field[CArray[float]]
    stalled: int
    swept: Field[CArray[CArray[float]]]
    drift: float
    stray: float

class gs_plant(Record):
    inertia: Field[CArray[float]]
    carried_inertia: Field[CArray[float]]
    cmgs: Field[gs_plant_cmgs]
    wheels: Field[gs_plant_wheels]
    rods: Field[gs_plant_rods]
    modes: Field[gs_plant_modes]
    surroundings: Field[gs_plant_surroundings]
    environment: Field[gs_environment]
    hinge: Field[gs_plant_hinge]
    max_step: float
    first_step: float
    gyro_lag: float
    held: int
    now_ns: int
    state: Field[CArray[float]]
    commands: Field[gs_commands]
    truth: Field[gs_truth]
    readings: Field[gs_readings]
    tachometer_noise: Field[CArray[float]]
    noise_left: int

class gs_plant_cmgs(Record):
    count: int
    gimbal_axis: Field[CArray[float]]
    spin_axis: Field[CArray[float]]
    torque_axis: Field[CArray[float]]
    rotor_inertia: Field[CArray[float]]
    unit_inertia: Field[CArray[float]]
    max_rate: float
    max_accel: float
    rate_step: float
    lag: float
    min_angle: Field[CArray[float]]
    max_angle: Field[CArray[float]]
    rotor_accel: float
    rotor_coast_time: float
    rotor_gain: float
    stuck: Field[CArray[int]]
    rotor_off: Field[CArray[int]]
    angle: Field[CArray[float]]
    rate: Field[CArray[float]]
    speed: Field[CArray[float]]

class gs_plant_hinge(Record):
    fitted: int
    axis: Field[CArray[float]]
    torsion: float

class gs_plant_modes(Record):
    count: int
    piezos: int
    frequency: Field[CArray[float]]
    damping: Field[CArray[float]]
    tip: Field[CArray[float]]
    coupling: Field[CArray[float]]
    piezo: Field[CArray[float]]
    max_voltage: float

class gs_plant_rods(Record):
    count: int
    axis: Field[CArray[float]]
    max_dipole: Field[CArray[float]]
    room_field: Field[CArray[float]]
    off: Field[CArray[int]]

class gs_plant_surroundings(Record):
    weight_moment: Field[CArray[float]]
    drag: float
    tilt_limit: float
    constant: Field[CArray[float]]
    amplitude: Field[CArray[float]]
    frequency: float
    in_reference_frame: int
    injected: Field[CArray[float]]
    actuated: Field[CArray[float]]

class gs_plant_wheels(Record):
    count: int
    speed_commands: int
    duty_commands: int
    no_tachometer: int
    axis: Field[CArray[float]]
    inertia: float
    max_torque: float
    max_speed: float
    lag: float
    speed_lag: float
    dead_band: float
    least_duty: float
    slip_speed: float
    coulomb: float
    viscous: float
    sticking_speed: float
    stiction: float
    off: Field[CArray[int]]
    seized: Field[CArray[int]]
    torque: Field[CArray[float]]
    dry_friction: Field[CArray[float]]

class gs_playback(Record):
    table: Field[CArray[float]]
    rows: int
    piezos: int
    open_loop: int
    start_s: float
    duration_s: float
    tick_s: float
    start: Field[CArray[float]]
    target: Field[CArray[float]]
    turn: Field[CArray[float]]
    correction: Field[CArray[float]]
    inertia: Field[CArray[float]]

class gs_pointing(Record):
    index: int
    part: int
    direction: Field[CArray[float]]
    window: int
    gap: int
    longest_pause_s: float
    spans: Field[CArray[float]]
    span_count: int
    span: int
    last_s: float
    taken: int
    observed: int
    sum: Field[CArray[float]]
    errors: Field[CArray[float]]
    means: Field[CArray[float]]
    boxes: Field[CArray[float]]
    judged: int
    largest: Field[CArray[float]]
    kept: int
    room: int

class gs_reading_place(Record):
    stamp_ns: Field[CArray[int]]
    valid: Field[CArray[int]]
    value: Field[CArray[float]]
    rate: Field[CArray[float]]

class gs_readings(Record):
    gyro: Field[gs_vector_sample]
    accel: Field[gs_vector_sample]
    mag: Field[gs_vector_sample]
    attitude: Field[gs_sample]
    sun: Field[gs_vector_sample]
    position: Field[gs_vector_sample]
    velocity: Field[gs_vector_sample]
    further: Field[CArray[gs_sample]]
    gimbal: Field[gs_gimbal_samples]
    spin: Field[gs_spin_samples]
    order: int
    order_attitude: Field[CArray[float]]

class gs_reference(Record):
    q: Field[CArray[float]]
    w: Field[CArray[float]]
    a: Field[CArray[float]]
    torque: Field[CArray[float]]
    piezo: Field[CArray[float]]
    rate_only: int
    open_loop: int

class gs_response(Record):
    lag: float
    longest_lag: float
    max_accel: float
    memory_s: float
    gain_error: float
    floor: float
    noise: float
    allocation: Field[gs_allocation]
    commands: Field[gs_commands]
    unit: Field[CArray[gs_unit_response]]
    torque: Field[CArray[float]]

class gs_sample(Record):
    stamp_ns: int
    valid: int
    value: Field[CArray[float]]

class gs_score(Record):
    q: Field[CArray[float]]
    w: Field[CArray[float]]
    vibration_energy: Field[CArray[float]]
    reference: Field[gs_reference]
    one_axis: int
    axis: Field[CArray[float]]
    tick_s: float
    count: int
    error: float
    rate_error: float
    peak_error: float
    peak_rate_error: float
    peak_energy: float
    squared_error: float
    squared_rate_error: float
    leg: Field[gs_score_leg]
    window: Field[gs_score_window]
    pointing: Field[CArray[gs_pointing]]
    pointing_count: int
    estimate: Field[CArray[float]]
    armed_s: float

class gs_score_leg(Record):
    arrive_s: float
    hold_s: float
    band: float
    band_per_turn: float
    arrived: int
    arrival_energy: float
    settled_s: float
    hold_count: int
    hold_error: float

class gs_score_window(Record):
    errors: Field[CArray[float]]
    size: int
    sum: Field[CArray[float]]
    centre: Field[CArray[float]]
    radius: float
    worst: float

class gs_screen(Record):
    channels: int
    channel: Field[gs_channel]
    changing_after: int
    stuck_after: int
    believed_after: int
    rounding: float
    absurd: float
    quaternion_tolerance: float
    raw: Field[gs_readings]
    screened: Field[gs_readings]
    coasting: int

class gs_sensors(Record):
    truth: Field[gs_truth]
    readings: Field[gs_readings]
    gyro_bias: Field[CArray[float]]
    gyro: Field[gs_sensors_channel]
    accel: Field[gs_sensors_channel]
    mag: Field[gs_sensors_channel]
    sun: Field[gs_sensors_channel]
    trackers: int
    tracker: Field[CArray[gs_sensors_tracker]]
    gyro_lag_ns: int
    gravity: float
    accel_position: Field[CArray[float]]
    field: Field[CArray[float]]
    track: Field[gs_track]
    sun_heads: int
    sun_boresight: Field[CArray[float]]
    sun_cosine: float
    motors: int
    spin_axis: Field[CArray[float]]
    torque_axis: Field[CArray[float]]
    field_per_torque: float
    field_per_speed: float
    field_per_dipole: float
    spacing_ns: int
    count: int
    history: Field[CArray[gs_sensors_motion]]

class gs_sensors_channel(Record):
    present: int
    continuous: int
    period_ns: float
    delay_ns: int
    response: Field[CArray[float]]
    noise: Field[CArray[float]]
    bias: Field[CArray[float]]
    drift_sigma: float
    drift_time_s: float
    random: int
    period_index: int
    drift: Field[CArray[float]]
    error: Field[CArray[float]]

class gs_sensors_motion(Record):
    t_ns: int
    q: Field[CArray[float]]
    w: Field[CArray[float]]
    filtered_w: Field[CArray[float]]
    a: Field[CArray[float]]
    stray_field: Field[CArray[float]]

class gs_sensors_tracker(Record):
    channel: Field[gs_sensors_channel]
    sample: Field[gs_sample]
    exclusion: Field[gs_exclusion]
    reacquire_ns: int
    blind: Field[CArray[int]]
    blinded_ns: int

class gs_shaping_problem(Record):
    modes: int
    terms: int
    inputs: int
    tolerance: float
    delta: float
    vibration: float
    residual: float
    torque: float
    voltage: float

class gs_sign_test(Record):
    suspects: int
    window: int
    sigmas: float
    model_error: float
    least_motion: float
    most_weight: float
    doubt: float
    evidence: Field[CArray[float]]
    most_evidence: float
    samples: int
    sum: Field[gs_totals]
    scale: Field[CArray[gs_time_scale]]

class gs_sine(Record):
    start_s: float
    start: Field[CArray[float]]
    amplitude: Field[CArray[float]]
    frequency: Field[CArray[float]]
    follows: Field[gs_estimate]

class gs_slew(Record):
    start_s: float
    start: Field[CArray[float]]
    tick_s: float
    lead_s: float
    turns: int
    turn: Field[gs_turn]

class gs_spin_samples(Record):
    stamp_ns: Field[CArray[int]]
    valid: Field[CArray[int]]
    speed: Field[CArray[float]]

class gs_steering(Record):
    cluster: Field[gs_cluster]
    law: int
    parameters: Field[gs_steering_parameters]
    memory: Field[CArray[float]]
    delivered: Field[CArray[float]]

class gs_steering_parameters(Record):
    lambda0: float
    mu: float
    epsilon0: float
    omega: float
    weights: Field[CArray[float]]
    alpha0: float
    k_sigma: float
    a1: float
    p1: float
    a2: float
    p2: float
    sigma_m: float
    sigma_a: float
    eta: float
    d0: float
    u_max: float
    index: int
    c: float
    rho: float
    threshold: float

class gs_suspect(Record):
    axis: Field[CArray[float]]
    signature: float
    mean_signature: float
    signature_signature: float
    signature_unexplained: float
    accel_accel: float

class gs_svd(Record):
    sigma: Field[CArray[float]]
    u: Field[CArray[CArray[float]]]
    v: Field[CArray[CArray[float]]]

class gs_swing(Record):
    size: float
    duration_s: float
    saturated_s: float
    samples: float
    body: float
    measured: float
    modelled: float
    reference: float
    body_body: float
    body_measured: float
    measured_measured: float
    body_modelled: float
    modelled_modelled: float
    reference_reference: float

class gs_time_scale(Record):
    noise: float
    windows: int
    mean: Field[CArray[gs_totals]]

class gs_timed_work(Record):
    kind: int
    steering: Field[gs_steering]
    index: int
    rows: int
    angles: Field[CArray[float]]
    hdot: Field[CArray[float]]

class gs_timing(Record):
    lateness_ns: int
    busy_ns: int
    missed: int
    gap_ns: int

class gs_totals(Record):
    residual: Field[CArray[float]]
    motion: Field[CArray[float]]
    signature: Field[CArray[CArray[float]]]

class gs_track(Record):
    step_s: float
    first: float
    count: int
    rows: Field[CArray[float]]
    until_s: float
    earth_radius: float

class gs_track_point(Record):
    position: Field[CArray[float]]
    velocity: Field[CArray[float]]
    field: Field[CArray[float]]
    sun: Field[CArray[float]]
    pressure: float
    density: float

class gs_truth(Record):
    q: Field[CArray[float]]
    w: Field[CArray[float]]
    a: Field[CArray[float]]
    momentum: Field[CArray[float]]
    gimbal: Field[CArray[float]]
    gimbal_rate: Field[CArray[float]]
    spin: Field[CArray[float]]
    motor_torque: Field[CArray[float]]
    dipole: Field[CArray[float]]
    impulse: float
    gyro_bias: Field[CArray[float]]
    filtered_w: Field[CArray[float]]
    mode: Field[CArray[float]]
    mode_rate: Field[CArray[float]]
    tip_deflection: float
    vibration_energy: float
    eclipse: int
    blind: Field[CArray[int]]

class gs_turn(Record):
    axis: Field[CArray[float]]
    start_rate: float
    phases: int
    phase: Field[CArray[gs_phase]]

class gs_unit_response(Record):
    feedback: Field[gs_channel]
    scale: float
    gain_error: float
    deadband: float
    lag_error: float
    anchored: int
    rate: float
    slowest_rate: float
    expected: float
    measured: float
    leads: Field[CArray[float]]
    recent_expected: float
    recent_measured: float
    recent_spread: float
    peak_spread: float
    peak_rate: float
    behind: Field[gs_cusum]
    ahead: Field[gs_cusum]
    mismatch: float
    doubt: float

class gs_unit_signs(Record):
    test: Field[gs_sign_test]
    axis: Field[CArray[CArray[float]]]
    spin_axis: Field[CArray[CArray[float]]]
    impulse: Field[CArray[float]]
    carried: Field[CArray[CArray[float]]]

class gs_vector_sample(Record):
    stamp_ns: int
    valid: int
    value: Field[CArray[float]]

class gs_vehicle(Record):
    units: int
    has_gimbals: int
    hinged: int
    hinge: Field[CArray[float]]
    fixed_inertia: Field[CArray[float]]
    spin_axis: Field[CArray[float]]
    gimbal_axis: Field[CArray[float]]
    torque_axis: Field[CArray[float]]
    rotor_inertia: Field[CArray[float]]
    unit_inertia: Field[CArray[float]]
    weight_moment: Field[CArray[float]]
    gravity_parameter: float
    dipole: Field[CArray[float]]
    field: Field[CArray[float]]
    sources: int
    source_torque: Field[CArray[CArray[float]]]
    readings: Field[gs_readings]
    estimate: Field[gs_estimate]
    demand: Field[gs_demand]
    gravity_torque: Field[CArray[float]]
    inertia: Field[CArray[float]]
    inertia_rate: Field[CArray[float]]
    jacobian: Field[CArray[float]]

class gs_watch(Record):
    residual: Field[CArray[float]]
    limit: float
    persistence: int
    clearing: int
    count: int
    raised: int

class Lib:
    GS_BLIND_EARTH: int
    GS_BLIND_RATE: int
    GS_BLIND_REACQUIRING: int
    GS_BLIND_SUN: int
    GS_CLUSTER_MAX: int
    GS_CLUSTER_MIN: int
    GS_DRIVE_NOT_FINITE: int
    GS_DRIVE_OK: int
    GS_DRIVE_ROTORS_CHANGED: int
    GS_INDEX_CONDITION: int
    GS_INDEX_DET: int
    GS_INDEX_INNER_PRODUCT: int
    GS_INDEX_LOG_DET: int
    GS_INDEX_LOG_SIGMA: int
    GS_INDEX_SIGMA: int
    GS_INDEX_SPREAD: int
    GS_KALMAN_ATTITUDE: int
    GS_KALMAN_CORRECTIONS: int
    GS_KALMAN_FIELD: int
    GS_KALMAN_GRAVITY: int
    GS_KALMAN_OFFSET: int
    GS_KALMAN_ORBIT_FIELD: int
    GS_KALMAN_SOURCES: int
    GS_KALMAN_STATES: int
    GS_KALMAN_SUN: int
    GS_KNOTS_AFTER: int
    GS_KNOTS_BEFORE: int
    GS_LAW_DDE: int
    GS_LAW_DSEA: int
    GS_LAW_GSR: int
    GS_LAW_INDEX: int
    GS_LAW_ODSR: int
    GS_LAW_PINV: int
    GS_LAW_SDA: int
    GS_LAW_SR: int
    GS_LINK_COAST: int
    GS_LINK_DRIVING: int
    GS_LINK_DUTY: int
    GS_LINK_FAULT: int
    GS_LINK_HAS_IMU: int
    GS_LINK_HAS_MAGNETOMETER: int
    GS_LINK_HAS_OUTPUTS: int
    GS_LINK_MAX_CHANNELS: int
    GS_LINK_MAX_NAME: int
    GS_LINK_MAX_OUTPUTS: int
    GS_LINK_MAX_REPLY: int
    GS_LINK_MAX_REQUEST: int
    GS_LINK_OFF: int
    GS_LINK_READY: int
    GS_LINK_SPEED: int
    GS_LINK_TAKES_DUTY: int
    GS_LINK_TAKES_SPEED: int
    GS_LINK_TAKES_TORQUE: int
    GS_LINK_TIMED_OUT: int
    GS_LINK_TORQUE: int
    GS_LINK_VERSION: int
    GS_LOG_CHUNK_HEAD_BYTES: int
    GS_LOG_INDEX_ENTRY_BYTES: int
    GS_LOG_INDEX_HEAD_BYTES: int
    GS_LOG_MESSAGE_HEAD_BYTES: int
    GS_LOG_TICK_CHANNEL: int
    GS_MAX_FILTERS: int
    GS_MAX_FURTHER: int
    GS_MAX_MODES: int
    GS_MAX_PIEZOS: int
    GS_MAX_SUN_HEADS: int
    GS_MAX_SUSPECTS: int
    GS_MAX_TORQUE_SOURCES: int
    GS_MAX_TRACKERS: int
    GS_MAX_UNITS: int
    GS_MAX_WATCHES: int
    GS_MEMS_ACCELERATING: int
    GS_MEMS_FIELD_DISTURBED: int
    GS_MEMS_GYRO_CLIPPED: int
    GS_MEMS_GYRO_CONTRADICTED: int
    GS_MEMS_GYRO_GAP: int
    GS_MEMS_RANGES: int
    GS_MEMS_STATES: int
    GS_ORBIT_TORQUES: int
    GS_PARAMETER_MAX: int
    GS_PLANT_DIVERGED: int
    GS_PLANT_NEEDS_NOISE: int
    GS_PLANT_NEEDS_TRACK: int
    GS_PLANT_OK: int
    GS_PLAN_MAX_CHILDREN: int
    GS_PLAN_MAX_WIDTH: int
    GS_PLAYBACK_COLUMNS: int
    GS_POINTING_AKE: int
    GS_POINTING_APE: int
    GS_POINTING_AXIS: int
    GS_POINTING_BORESIGHT: int
    GS_POINTING_BOX: int
    GS_POINTING_MPE: int
    GS_POINTING_PDE: int
    GS_POINTING_RPE: int
    GS_POINTING_WHOLE: int
    GS_SAMPLE_JUMP: int
    GS_SAMPLE_LATE: int
    GS_SAMPLE_NOT_FINITE: int
    GS_SAMPLE_SILENT: int
    GS_SAMPLE_SOUND: int
    GS_SAMPLE_STUCK: int
    GS_SENSORS_HISTORY: int
    GS_SHAPING_MAX_TERMS: int
    GS_STEERING_BAD_AXIS: int
    GS_STEERING_BAD_PARAMETER: int
    GS_STEERING_BAD_SIZE: int
    GS_STEERING_NOT_FINITE: int
    GS_STEERING_NULL: int
    GS_STEERING_OK: int
    GS_STEERING_OVERFLOW: int
    GS_TIMED_FLOOR: int
    GS_TIMED_INDEX: int
    GS_TIMED_LAW: int
    GS_TIMED_NOTHING: int
    GS_TIME_SCALES: int
    GS_TORQUE_DRAG: int
    GS_TORQUE_GRADIENT: int
    GS_TORQUE_MAGNETIC: int
    GS_TORQUE_SOLAR: int
    GS_TRACK_COLUMNS: int
    GS_TURN_PHASES: int
    def gs_allocate(self, a0: Any, /) -> int: ...
    def gs_allocate_given(self, a0: Any, a1: Any, /) -> int: ...
    def gs_allocate_hold(self, a0: Any, a1: int, /) -> None: ...
    def gs_allocate_run_down(self, a0: Any, /) -> None: ...
    def gs_allocate_spin_up(self, a0: Any, /) -> None: ...
    def gs_attitudes_between(self, a0: Any, a1: float, a2: int, a3: Any, a4: Any, /) -> None: ...
    def gs_blend_first_ramp(self, a0: Any, a1: float, /) -> float: ...
    def gs_blend_stop(self, a0: Any, a1: float, a2: float, /) -> None: ...
    def gs_blindness(self, a0: Any, a1: Any, a2: Any, a3: float, a4: float, /) -> int: ...
    def gs_bound_index_evaluate(self, a0: Any, a1: int, /) -> float: ...
    def gs_bound_steering_step(self, a0: Any, a1: float, /) -> int: ...
    def gs_cluster_init(self, a0: Any, a1: int, a2: Any, a3: Any, a4: Any, a5: float, /) -> int: ...
    def gs_cluster_jacobian(self, a0: Any, a1: Any, a2: Any, /) -> int: ...
    def gs_cluster_momentum(self, a0: Any, a1: Any, a2: Any, /) -> int: ...
    def gs_cluster_set_units(self, a0: Any, a1: Any, a2: Any, /) -> int: ...
    def gs_compiler(self) -> CArray[bytes]: ...
    def gs_control_apply(self, a0: Any, a1: Any, /) -> None: ...
    def gs_control_has_feedback(self, a0: Any, /) -> int: ...
    def gs_control_input_fill(self, a0: Any, a1: Any, /) -> int: ...
    def gs_control_reset(self, a0: Any, /) -> None: ...
    def gs_control_step(self, a0: Any, a1: float, /) -> None: ...
    def gs_direct_update(self, a0: Any, a1: int, /) -> None: ...
    def gs_duty_for(self, a0: Any, a1: int, a2: float, a3: float, a4: float, /) -> float: ...
    def gs_environment_torques(self, a0: Any, a1: Any, a2: Any, a3: Any, a4: Any, a5: Any, /) -> None: ...
    def gs_fingerprint(self) -> int: ...
    def gs_floor_step(self, a0: Any, a1: Any, a2: Any, a3: Any, /) -> None: ...
    def gs_frame_carry(self, a0: Any, a1: Any, a2: float, /) -> int: ...
    def gs_gravity_carry(self, a0: Any, a1: int, a2: Any, a3: Any, /) -> None: ...
    def gs_gravity_march(self, a0: Any, a1: float, a2: int, a3: Any, /) -> None: ...
    def gs_guard_gimbals(self, a0: Any, /) -> int: ...
    def gs_index_evaluate(self, a0: Any, a1: int, a2: Any, a3: Any, a4: Any, a5: Any, /) -> int: ...
    def gs_index_evaluate_many(self, a0: Any, a1: int, a2: int, a3: Any, a4: Any, a5: Any, a6: Any, /) -> int: ...
    def gs_kalman_update(self, a0: Any, a1: int, /) -> None: ...
    def gs_link_add_outputs(self, a0: Any, a1: int, /) -> int: ...
    def gs_link_fault(self, a0: Any, a1: int, /) -> None: ...
    def gs_link_init(self, a0: Any, a1: Any, /) -> int: ...
    def gs_link_receive(self, a0: Any, a1: int, a2: int, /) -> int: ...
    def gs_link_watch(self, a0: Any, a1: int, /) -> None: ...
    def gs_log_begin_message(self, a0: Any, a1: int, a2: int, a3: int, a4: int, /) -> None: ...
    def gs_log_gather(self, a0: Any, a1: int, /) -> int: ...
    def gs_log_scatter(self, a0: Any, a1: int, a2: Any, a3: int, /) -> None: ...
    def gs_log_seal_chunk(self, a0: Any, a1: int, /) -> int: ...
    def gs_log_take(self, a0: Any, /) -> int: ...
    def gs_mems_run(self, a0: Any, a1: Any, a2: Any, a3: int, a4: Any, a5: Any, a6: Any, a7: Any, /) -> None: ...
    def gs_mems_set_heading(self, a0: Any, a1: Any, a2: float, /) -> None: ...
    def gs_mems_update(self, a0: Any, a1: Any, a2: Any, a3: int, /) -> None: ...
    def gs_monitor_screen(self, a0: Any, a1: int, /) -> None: ...
    def gs_monitor_step(self, a0: Any, a1: int, /) -> int: ...
    def gs_plan_refine(self, a0: Any, /) -> None: ...
    def gs_plan_search_run(self, a0: Any, /) -> None: ...
    def gs_plan_track(self, a0: Any, a1: float, /) -> int: ...
    def gs_plant_advance(self, a0: Any, a1: int, /) -> int: ...
    def gs_plant_command(self, a0: Any, a1: Any, a2: int, /) -> None: ...
    def gs_plant_start(self, a0: Any, /) -> None: ...
    def gs_plant_torques_along(self, a0: Any, a1: Any, a2: int, a3: Any, a4: Any, a5: Any, a6: Any, a7: Any, /) -> None: ...
    def gs_playback_sample(self, a0: Any, a1: int, a2: Any, a3: Any, /) -> None: ...
    def gs_playback_write(self, a0: Any, a1: Any, a2: float, /) -> None: ...
    def gs_pointing_finish(self, a0: Any, /) -> None: ...
    def gs_pointing_step(self, a0: Any, a1: float, a2: int, a3: Any, /) -> None: ...
    def gs_samples_carry(self, a0: int, a1: Any, a2: int, a3: Any, /) -> None: ...
    def gs_score_departure(self, a0: Any, a1: int, /) -> float: ...
    def gs_score_step(self, a0: Any, a1: int, /) -> None: ...
    def gs_sensors_copy_truth(self, a0: Any, a1: int, /) -> None: ...
    def gs_sensors_sample(self, a0: Any, a1: int, /) -> None: ...
    def gs_shaping_reference(self, a0: float, a1: int, a2: Any, /) -> None: ...
    def gs_shaping_residual_gains(self, a0: Any, a1: int, a2: int, a3: Any, /) -> None: ...
    def gs_shaping_solve(self, a0: Any, a1: Any, a2: Any, a3: Any, a4: Any, a5: Any, a6: Any, /) -> None: ...
    def gs_shaping_vibration(self, a0: float, a1: int, a2: Any, /) -> None: ...
    def gs_sine_sample(self, a0: Any, a1: int, a2: Any, a3: Any, /) -> None: ...
    def gs_sine_write(self, a0: Any, a1: Any, a2: float, /) -> None: ...
    def gs_slew_sample(self, a0: Any, a1: int, a2: Any, a3: Any, /) -> None: ...
    def gs_slew_write(self, a0: Any, a1: Any, a2: float, /) -> None: ...
    def gs_steering_defaults(self) -> gs_steering_parameters: ...
    def gs_steering_init(self, a0: Any, a1: Any, a2: int, a3: Any, /) -> int: ...
    def gs_steering_reset(self, a0: Any, /) -> int: ...
    def gs_steering_step(self, a0: Any, a1: Any, a2: Any, a3: float, a4: Any, /) -> int: ...
    def gs_steering_step_many(self, a0: Any, a1: int, a2: Any, a3: Any, a4: Any, a5: Any, /) -> int: ...
    def gs_svd_compute(self, a0: Any, a1: Any, a2: int, /) -> int: ...
    def gs_time_each(self, a0: Any, a1: Any, /) -> None: ...
    def gs_time_mean(self, a0: Any, /) -> float: ...
    def gs_track_at(self, a0: Any, a1: float, a2: Any, /) -> None: ...
    def gs_track_in_shadow(self, a0: Any, a1: Any, /) -> int: ...
    def gs_vehicle_constrain(self, a0: Any, a1: Any, /) -> None: ...
    def gs_vehicle_update(self, a0: Any, /) -> None: ...

class FFI:
    NULL: Any
    addressof: Any
    buffer: Any
    cast: Any
    from_buffer: Any
    gc: Any
    memmove: Any
    string: Any
    typeof: Any
    unpack: Any
    def sizeof(self, what: Any, /) -> int: ...
    def offsetof(self, what: Any, /, *members: str | int) -> int: ...
    @overload
    def new(self, cdecl: Literal["gs_allocation *"], init: Any = None) -> gs_allocation: ...
    @overload
    def new(self, cdecl: Literal["gs_axis_swings *"], init: Any = None) -> gs_axis_swings: ...
    @overload
    def new(self, cdecl: Literal["gs_blend *"], init: Any = None) -> gs_blend: ...
    @overload
    def new(self, cdecl: Literal["gs_body *"], init: Any = None) -> gs_body: ...
    @overload
    def new(self, cdecl: Literal["gs_bound_index *"], init: Any = None) -> gs_bound_index: ...
    @overload
    def new(self, cdecl: Literal["gs_bound_steering *"], init: Any = None) -> gs_bound_steering: ...
    @overload
    def new(self, cdecl: Literal["gs_channel *"], init: Any = None) -> gs_channel: ...
    @overload
    def new(self, cdecl: Literal["gs_cluster *"], init: Any = None) -> gs_cluster: ...
    @overload
    def new(self, cdecl: Literal["gs_commands *"], init: Any = None) -> gs_commands: ...
    @overload
    def new(self, cdecl: Literal["gs_control *"], init: Any = None) -> gs_control: ...
    @overload
    def new(self, cdecl: Literal["gs_control_input *"], init: Any = None) -> gs_control_input: ...
    @overload
    def new(self, cdecl: Literal["gs_cusum *"], init: Any = None) -> gs_cusum: ...
    @overload
    def new(self, cdecl: Literal["gs_demand *"], init: Any = None) -> gs_demand: ...
    @overload
    def new(self, cdecl: Literal["gs_direct *"], init: Any = None) -> gs_direct: ...
    @overload
    def new(self, cdecl: Literal["gs_duty *"], init: Any = None) -> gs_duty: ...
    @overload
    def new(self, cdecl: Literal["gs_environment *"], init: Any = None) -> gs_environment: ...
    @overload
    def new(self, cdecl: Literal["gs_estimate *"], init: Any = None) -> gs_estimate: ...
    @overload
    def new(self, cdecl: Literal["gs_exclusion *"], init: Any = None) -> gs_exclusion: ...
    @overload
    def new(self, cdecl: Literal["gs_filter *"], init: Any = None) -> gs_filter: ...
    @overload
    def new(self, cdecl: Literal["gs_frame_block *"], init: Any = None) -> gs_frame_block: ...
    @overload
    def new(self, cdecl: Literal["gs_gimbal_guard *"], init: Any = None) -> gs_gimbal_guard: ...
    @overload
    def new(self, cdecl: Literal["gs_gimbal_samples *"], init: Any = None) -> gs_gimbal_samples: ...
    @overload
    def new(self, cdecl: Literal["gs_gravity *"], init: Any = None) -> gs_gravity: ...
    @overload
    def new(self, cdecl: Literal["gs_gyro_signs *"], init: Any = None) -> gs_gyro_signs: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman *"], init: Any = None) -> gs_kalman: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_belief *"], init: Any = None) -> gs_kalman_belief: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_integration *"], init: Any = None) -> gs_kalman_integration: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_measurement *"], init: Any = None) -> gs_kalman_measurement: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_sensor *"], init: Any = None) -> gs_kalman_sensor: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_source *"], init: Any = None) -> gs_kalman_source: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_step *"], init: Any = None) -> gs_kalman_step: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_tuning *"], init: Any = None) -> gs_kalman_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_link *"], init: Any = None) -> gs_link: ...
    @overload
    def new(self, cdecl: Literal["gs_link_board *"], init: Any = None) -> gs_link_board: ...
    @overload
    def new(self, cdecl: Literal["gs_log_rows *"], init: Any = None) -> gs_log_rows: ...
    @overload
    def new(self, cdecl: Literal["gs_mems *"], init: Any = None) -> gs_mems: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_block *"], init: Any = None) -> gs_mems_block: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_channel *"], init: Any = None) -> gs_mems_channel: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_clipping *"], init: Any = None) -> gs_mems_clipping: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_compass *"], init: Any = None) -> gs_mems_compass: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_disagreement *"], init: Any = None) -> gs_mems_disagreement: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_disagreement_tuning *"], init: Any = None) -> gs_mems_disagreement_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_field *"], init: Any = None) -> gs_mems_field: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_gravity *"], init: Any = None) -> gs_mems_gravity: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_gyro_tuning *"], init: Any = None) -> gs_mems_gyro_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_heading_tuning *"], init: Any = None) -> gs_mems_heading_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_manoeuvre_tuning *"], init: Any = None) -> gs_mems_manoeuvre_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_manoeuvres *"], init: Any = None) -> gs_mems_manoeuvres: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_output_tuning *"], init: Any = None) -> gs_mems_output_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_rest *"], init: Any = None) -> gs_mems_rest: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_rest_tuning *"], init: Any = None) -> gs_mems_rest_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_screening_tuning *"], init: Any = None) -> gs_mems_screening_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_settings *"], init: Any = None) -> gs_mems_settings: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_steadiness *"], init: Any = None) -> gs_mems_steadiness: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_tilt_tuning *"], init: Any = None) -> gs_mems_tilt_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_trend *"], init: Any = None) -> gs_mems_trend: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_tuning *"], init: Any = None) -> gs_mems_tuning: ...
    @overload
    def new(self, cdecl: Literal["gs_monitor *"], init: Any = None) -> gs_monitor: ...
    @overload
    def new(self, cdecl: Literal["gs_observer *"], init: Any = None) -> gs_observer: ...
    @overload
    def new(self, cdecl: Literal["gs_phase *"], init: Any = None) -> gs_phase: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_cluster *"], init: Any = None) -> gs_plan_cluster: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_refinement *"], init: Any = None) -> gs_plan_refinement: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_search *"], init: Any = None) -> gs_plan_search: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_tracker *"], init: Any = None) -> gs_plan_tracker: ...
    @overload
    def new(self, cdecl: Literal["gs_plant *"], init: Any = None) -> gs_plant: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_cmgs *"], init: Any = None) -> gs_plant_cmgs: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_hinge *"], init: Any = None) -> gs_plant_hinge: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_modes *"], init: Any = None) -> gs_plant_modes: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_rods *"], init: Any = None) -> gs_plant_rods: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_surroundings *"], init: Any = None) -> gs_plant_surroundings: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_wheels *"], init: Any = None) -> gs_plant_wheels: ...
    @overload
    def new(self, cdecl: Literal["gs_playback *"], init: Any = None) -> gs_playback: ...
    @overload
    def new(self, cdecl: Literal["gs_pointing *"], init: Any = None) -> gs_pointing: ...
    @overload
    def new(self, cdecl: Literal["gs_reading_place *"], init: Any = None) -> gs_reading_place: ...
    @overload
    def new(self, cdecl: Literal["gs_readings *"], init: Any = None) -> gs_readings: ...
    @overload
    def new(self, cdecl: Literal["gs_reference *"], init: Any = None) -> gs_reference: ...
    @overload
    def new(self, cdecl: Literal["gs_response *"], init: Any = None) -> gs_response: ...
    @overload
    def new(self, cdecl: Literal["gs_sample *"], init: Any = None) -> gs_sample: ...
    @overload
    def new(self, cdecl: Literal["gs_score *"], init: Any = None) -> gs_score: ...
    @overload
    def new(self, cdecl: Literal["gs_score_leg *"], init: Any = None) -> gs_score_leg: ...
    @overload
    def new(self, cdecl: Literal["gs_score_window *"], init: Any = None) -> gs_score_window: ...
    @overload
    def new(self, cdecl: Literal["gs_screen *"], init: Any = None) -> gs_screen: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors *"], init: Any = None) -> gs_sensors: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_channel *"], init: Any = None) -> gs_sensors_channel: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_motion *"], init: Any = None) -> gs_sensors_motion: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_tracker *"], init: Any = None) -> gs_sensors_tracker: ...
    @overload
    def new(self, cdecl: Literal["gs_shaping_problem *"], init: Any = None) -> gs_shaping_problem: ...
    @overload
    def new(self, cdecl: Literal["gs_sign_test *"], init: Any = None) -> gs_sign_test: ...
    @overload
    def new(self, cdecl: Literal["gs_sine *"], init: Any = None) -> gs_sine: ...
    @overload
    def new(self, cdecl: Literal["gs_slew *"], init: Any = None) -> gs_slew: ...
    @overload
    def new(self, cdecl: Literal["gs_spin_samples *"], init: Any = None) -> gs_spin_samples: ...
    @overload
    def new(self, cdecl: Literal["gs_steering *"], init: Any = None) -> gs_steering: ...
    @overload
    def new(self, cdecl: Literal["gs_steering_parameters *"], init: Any = None) -> gs_steering_parameters: ...
    @overload
    def new(self, cdecl: Literal["gs_suspect *"], init: Any = None) -> gs_suspect: ...
    @overload
    def new(self, cdecl: Literal["gs_svd *"], init: Any = None) -> gs_svd: ...
    @overload
    def new(self, cdecl: Literal["gs_swing *"], init: Any = None) -> gs_swing: ...
    @overload
    def new(self, cdecl: Literal["gs_time_scale *"], init: Any = None) -> gs_time_scale: ...
    @overload
    def new(self, cdecl: Literal["gs_timed_work *"], init: Any = None) -> gs_timed_work: ...
    @overload
    def new(self, cdecl: Literal["gs_timing *"], init: Any = None) -> gs_timing: ...
    @overload
    def new(self, cdecl: Literal["gs_totals *"], init: Any = None) -> gs_totals: ...
    @overload
    def new(self, cdecl: Literal["gs_track *"], init: Any = None) -> gs_track: ...
    @overload
    def new(self, cdecl: Literal["gs_track_point *"], init: Any = None) -> gs_track_point: ...
    @overload
    def new(self, cdecl: Literal["gs_truth *"], init: Any = None) -> gs_truth: ...
    @overload
    def new(self, cdecl: Literal["gs_turn *"], init: Any = None) -> gs_turn: ...
    @overload
    def new(self, cdecl: Literal["gs_unit_response *"], init: Any = None) -> gs_unit_response: ...
    @overload
    def new(self, cdecl: Literal["gs_unit_signs *"], init: Any = None) -> gs_unit_signs: ...
    @overload
    def new(self, cdecl: Literal["gs_vector_sample *"], init: Any = None) -> gs_vector_sample: ...
    @overload
    def new(self, cdecl: Literal["gs_vehicle *"], init: Any = None) -> gs_vehicle: ...
    @overload
    def new(self, cdecl: Literal["gs_watch *"], init: Any = None) -> gs_watch: ...
    @overload
    def new(self, cdecl: Literal["gs_allocation[]"], init: Any = None) -> CArray[gs_allocation]: ...
    @overload
    def new(self, cdecl: Literal["gs_axis_swings[]"], init: Any = None) -> CArray[gs_axis_swings]: ...
    @overload
    def new(self, cdecl: Literal["gs_blend[]"], init: Any = None) -> CArray[gs_blend]: ...
    @overload
    def new(self, cdecl: Literal["gs_body[]"], init: Any = None) -> CArray[gs_body]: ...
    @overload
    def new(self, cdecl: Literal["gs_bound_index[]"], init: Any = None) -> CArray[gs_bound_index]: ...
    @overload
    def new(self, cdecl: Literal["gs_bound_steering[]"], init: Any = None) -> CArray[gs_bound_steering]: ...
    @overload
    def new(self, cdecl: Literal["gs_channel[]"], init: Any = None) -> CArray[gs_channel]: ...
    @overload
    def new(self, cdecl: Literal["gs_cluster[]"], init: Any = None) -> CArray[gs_cluster]: ...
    @overload
    def new(self, cdecl: Literal["gs_commands[]"], init: Any = None) -> CArray[gs_commands]: ...
    @overload
    def new(self, cdecl: Literal["gs_control[]"], init: Any = None) -> CArray[gs_control]: ...
    @overload
    def new(self, cdecl: Literal["gs_control_input[]"], init: Any = None) -> CArray[gs_control_input]: ...
    @overload
    def new(self, cdecl: Literal["gs_cusum[]"], init: Any = None) -> CArray[gs_cusum]: ...
    @overload
    def new(self, cdecl: Literal["gs_demand[]"], init: Any = None) -> CArray[gs_demand]: ...
    @overload
    def new(self, cdecl: Literal["gs_direct[]"], init: Any = None) -> CArray[gs_direct]: ...
    @overload
    def new(self, cdecl: Literal["gs_duty[]"], init: Any = None) -> CArray[gs_duty]: ...
    @overload
    def new(self, cdecl: Literal["gs_environment[]"], init: Any = None) -> CArray[gs_environment]: ...
    @overload
    def new(self, cdecl: Literal["gs_estimate[]"], init: Any = None) -> CArray[gs_estimate]: ...
    @overload
    def new(self, cdecl: Literal["gs_exclusion[]"], init: Any = None) -> CArray[gs_exclusion]: ...
    @overload
    def new(self, cdecl: Literal["gs_filter[]"], init: Any = None) -> CArray[gs_filter]: ...
    @overload
    def new(self, cdecl: Literal["gs_frame_block[]"], init: Any = None) -> CArray[gs_frame_block]: ...
    @overload
    def new(self, cdecl: Literal["gs_gimbal_guard[]"], init: Any = None) -> CArray[gs_gimbal_guard]: ...
    @overload
    def new(self, cdecl: Literal["gs_gimbal_samples[]"], init: Any = None) -> CArray[gs_gimbal_samples]: ...
    @overload
    def new(self, cdecl: Literal["gs_gravity[]"], init: Any = None) -> CArray[gs_gravity]: ...
    @overload
    def new(self, cdecl: Literal["gs_gyro_signs[]"], init: Any = None) -> CArray[gs_gyro_signs]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman[]"], init: Any = None) -> CArray[gs_kalman]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_belief[]"], init: Any = None) -> CArray[gs_kalman_belief]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_integration[]"], init: Any = None) -> CArray[gs_kalman_integration]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_measurement[]"], init: Any = None) -> CArray[gs_kalman_measurement]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_sensor[]"], init: Any = None) -> CArray[gs_kalman_sensor]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_source[]"], init: Any = None) -> CArray[gs_kalman_source]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_step[]"], init: Any = None) -> CArray[gs_kalman_step]: ...
    @overload
    def new(self, cdecl: Literal["gs_kalman_tuning[]"], init: Any = None) -> CArray[gs_kalman_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_link[]"], init: Any = None) -> CArray[gs_link]: ...
    @overload
    def new(self, cdecl: Literal["gs_link_board[]"], init: Any = None) -> CArray[gs_link_board]: ...
    @overload
    def new(self, cdecl: Literal["gs_log_rows[]"], init: Any = None) -> CArray[gs_log_rows]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems[]"], init: Any = None) -> CArray[gs_mems]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_block[]"], init: Any = None) -> CArray[gs_mems_block]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_channel[]"], init: Any = None) -> CArray[gs_mems_channel]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_clipping[]"], init: Any = None) -> CArray[gs_mems_clipping]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_compass[]"], init: Any = None) -> CArray[gs_mems_compass]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_disagreement[]"], init: Any = None) -> CArray[gs_mems_disagreement]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_disagreement_tuning[]"], init: Any = None) -> CArray[gs_mems_disagreement_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_field[]"], init: Any = None) -> CArray[gs_mems_field]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_gravity[]"], init: Any = None) -> CArray[gs_mems_gravity]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_gyro_tuning[]"], init: Any = None) -> CArray[gs_mems_gyro_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_heading_tuning[]"], init: Any = None) -> CArray[gs_mems_heading_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_manoeuvre_tuning[]"], init: Any = None) -> CArray[gs_mems_manoeuvre_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_manoeuvres[]"], init: Any = None) -> CArray[gs_mems_manoeuvres]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_output_tuning[]"], init: Any = None) -> CArray[gs_mems_output_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_rest[]"], init: Any = None) -> CArray[gs_mems_rest]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_rest_tuning[]"], init: Any = None) -> CArray[gs_mems_rest_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_screening_tuning[]"], init: Any = None) -> CArray[gs_mems_screening_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_settings[]"], init: Any = None) -> CArray[gs_mems_settings]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_steadiness[]"], init: Any = None) -> CArray[gs_mems_steadiness]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_tilt_tuning[]"], init: Any = None) -> CArray[gs_mems_tilt_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_trend[]"], init: Any = None) -> CArray[gs_mems_trend]: ...
    @overload
    def new(self, cdecl: Literal["gs_mems_tuning[]"], init: Any = None) -> CArray[gs_mems_tuning]: ...
    @overload
    def new(self, cdecl: Literal["gs_monitor[]"], init: Any = None) -> CArray[gs_monitor]: ...
    @overload
    def new(self, cdecl: Literal["gs_observer[]"], init: Any = None) -> CArray[gs_observer]: ...
    @overload
    def new(self, cdecl: Literal["gs_phase[]"], init: Any = None) -> CArray[gs_phase]: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_cluster[]"], init: Any = None) -> CArray[gs_plan_cluster]: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_refinement[]"], init: Any = None) -> CArray[gs_plan_refinement]: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_search[]"], init: Any = None) -> CArray[gs_plan_search]: ...
    @overload
    def new(self, cdecl: Literal["gs_plan_tracker[]"], init: Any = None) -> CArray[gs_plan_tracker]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant[]"], init: Any = None) -> CArray[gs_plant]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_cmgs[]"], init: Any = None) -> CArray[gs_plant_cmgs]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_hinge[]"], init: Any = None) -> CArray[gs_plant_hinge]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_modes[]"], init: Any = None) -> CArray[gs_plant_modes]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_rods[]"], init: Any = None) -> CArray[gs_plant_rods]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_surroundings[]"], init: Any = None) -> CArray[gs_plant_surroundings]: ...
    @overload
    def new(self, cdecl: Literal["gs_plant_wheels[]"], init: Any = None) -> CArray[gs_plant_wheels]: ...
    @overload
    def new(self, cdecl: Literal["gs_playback[]"], init: Any = None) -> CArray[gs_playback]: ...
    @overload
    def new(self, cdecl: Literal["gs_pointing[]"], init: Any = None) -> CArray[gs_pointing]: ...
    @overload
    def new(self, cdecl: Literal["gs_reading_place[]"], init: Any = None) -> CArray[gs_reading_place]: ...
    @overload
    def new(self, cdecl: Literal["gs_readings[]"], init: Any = None) -> CArray[gs_readings]: ...
    @overload
    def new(self, cdecl: Literal["gs_reference[]"], init: Any = None) -> CArray[gs_reference]: ...
    @overload
    def new(self, cdecl: Literal["gs_response[]"], init: Any = None) -> CArray[gs_response]: ...
    @overload
    def new(self, cdecl: Literal["gs_sample[]"], init: Any = None) -> CArray[gs_sample]: ...
    @overload
    def new(self, cdecl: Literal["gs_score[]"], init: Any = None) -> CArray[gs_score]: ...
    @overload
    def new(self, cdecl: Literal["gs_score_leg[]"], init: Any = None) -> CArray[gs_score_leg]: ...
    @overload
    def new(self, cdecl: Literal["gs_score_window[]"], init: Any = None) -> CArray[gs_score_window]: ...
    @overload
    def new(self, cdecl: Literal["gs_screen[]"], init: Any = None) -> CArray[gs_screen]: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors[]"], init: Any = None) -> CArray[gs_sensors]: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_channel[]"], init: Any = None) -> CArray[gs_sensors_channel]: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_motion[]"], init: Any = None) -> CArray[gs_sensors_motion]: ...
    @overload
    def new(self, cdecl: Literal["gs_sensors_tracker[]"], init: Any = None) -> CArray[gs_sensors_tracker]: ...
    @overload
    def new(self, cdecl: Literal["gs_shaping_problem[]"], init: Any = None) -> CArray[gs_shaping_problem]: ...
    @overload
    def new(self, cdecl: Literal["gs_sign_test[]"], init: Any = None) -> CArray[gs_sign_test]: ...
    @overload
    def new(self, cdecl: Literal["gs_sine[]"], init: Any = None) -> CArray[gs_sine]: ...
    @overload
    def new(self, cdecl: Literal["gs_slew[]"], init: Any = None) -> CArray[gs_slew]: ...
    @overload
    def new(self, cdecl: Literal["gs_spin_samples[]"], init: Any = None) -> CArray[gs_spin_samples]: ...
    @overload
    def new(self, cdecl: Literal["gs_steering[]"], init: Any = None) -> CArray[gs_steering]: ...
    @overload
    def new(self, cdecl: Literal["gs_steering_parameters[]"], init: Any = None) -> CArray[gs_steering_parameters]: ...
    @overload
    def new(self, cdecl: Literal["gs_suspect[]"], init: Any = None) -> CArray[gs_suspect]: ...
    @overload
    def new(self, cdecl: Literal["gs_svd[]"], init: Any = None) -> CArray[gs_svd]: ...
    @overload
    def new(self, cdecl: Literal["gs_swing[]"], init: Any = None) -> CArray[gs_swing]: ...
    @overload
    def new(self, cdecl: Literal["gs_time_scale[]"], init: Any = None) -> CArray[gs_time_scale]: ...
    @overload
    def new(self, cdecl: Literal["gs_timed_work[]"], init: Any = None) -> CArray[gs_timed_work]: ...
    @overload
    def new(self, cdecl: Literal["gs_timing[]"], init: Any = None) -> CArray[gs_timing]: ...
    @overload
    def new(self, cdecl: Literal["gs_totals[]"], init: Any = None) -> CArray[gs_totals]: ...
    @overload
    def new(self, cdecl: Literal["gs_track[]"], init: Any = None) -> CArray[gs_track]: ...
    @overload
    def new(self, cdecl: Literal["gs_track_point[]"], init: Any = None) -> CArray[gs_track_point]: ...
    @overload
    def new(self, cdecl: Literal["gs_truth[]"], init: Any = None) -> CArray[gs_truth]: ...
    @overload
    def new(self, cdecl: Literal["gs_turn[]"], init: Any = None) -> CArray[gs_turn]: ...
    @overload
    def new(self, cdecl: Literal["gs_unit_response[]"], init: Any = None) -> CArray[gs_unit_response]: ...
    @overload
    def new(self, cdecl: Literal["gs_unit_signs[]"], init: Any = None) -> CArray[gs_unit_signs]: ...
    @overload
    def new(self, cdecl: Literal["gs_vector_sample[]"], init: Any = None) -> CArray[gs_vector_sample]: ...
    @overload
    def new(self, cdecl: Literal["gs_vehicle[]"], init: Any = None) -> CArray[gs_vehicle]: ...
    @overload
    def new(self, cdecl: Literal["gs_watch[]"], init: Any = None) -> CArray[gs_watch]: ...
    @overload
    def new(self, cdecl: Any, init: Any = None) -> Any: ...
