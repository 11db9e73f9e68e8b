#include "plant/plant.h"

#include <stddef.h>

#include "plant/actuators.h"
#include "plant/modes.h"
#include "plant/surroundings.h"
#include "rotation.h"

enum { MOMENTUM = 4, WHEELS = 7, MAX_STATES = WHEELS + GS_MAX_UNITS + 2 * GS_MAX_MODES + 1, MAX_STEPS = 100000 };

static const double MAX_TURN_A_STEP = 0.03;    /* rad, of the body, its nutation or a gimbal */
static const double ORBIT_REFINEMENT = 10.0;   /* free libration lasts for orbits, so its errors add up */
static const double STEP_GROWTH = 3.0;         /* a step over the time since the command */
static const double SINUSOID_WEIGHT = 0.1;     /* a torque that the motion does not feed back on takes longer steps */
static const double STOP_STEPS_A_RADIAN = 3.0; /* of the tilt stop's own oscillation */
static const double STOP_CLEARANCE = 0.01;     /* rad: nearer than this, the steps are short enough for the stop */
static const double MAX_BODY_RATE = 1e3;       /* rad/s: beyond this the run has diverged */
/* While the body and its orbit turn by no more than this, in rad, the orbit's torque at the middle serves throughout.
 * The error is of the order of its square. */
static const double MAX_TURN_A_TORQUE = 5e-4;

static int first_mode(const gs_plant *plant) { return WHEELS + plant->wheels.count; }

static int hinge_angle(const gs_plant *plant) { return first_mode(plant) + 2 * plant->modes.count; }

/* Adds `scale` times all momentum but the body's own. */
static void add_carried(const gs_plant *plant, const gs_plant_pose *pose, const double state[], double scale, double sum[3]) {
    vec_add_scaled(sum, scale, pose->momentum);
    for (int i = 0; i < plant->wheels.count; i++) vec_add_scaled(sum, scale * state[WHEELS + i], plant->wheels.axis + 3 * i);
    if (plant->modes.count) gs_plant_modes_momentum(&plant->modes, state + first_mode(plant), scale, sum);
}

static void body_rate(const gs_plant *plant, const gs_plant_pose *pose, const double state[], double w[3]) {
    double own[3] = {0.0, 0.0, 0.0};
    if (!plant->held) {
        vec_copy(state + MOMENTUM, own);
        add_carried(plant, pose, state, -1.0, own);
    }
    mat_vec(pose->inverse_inertia, own, w);
}

static void set_total_momentum(gs_plant *plant, const gs_plant_pose *pose, const double w[3]) {
    mat_vec(pose->inertia, w, plant->state + MOMENTUM);
    add_carried(plant, pose, plant->state, 1.0, plant->state + MOMENTUM);
}

static double wheel_speed(const gs_plant_wheels *wheels, const double state[], const double w[3], int i) {
    return state[WHEELS + i] / wheels->inertia - vec_dot(wheels->axis + 3 * i, w);
}

static void add_orbit_torque(const gs_plant *plant, const gs_plant_pose *pose, double t, const double q[4], double sum[3]) {
    double inertia[9], dipole[3], torques[3 * GS_ORBIT_TORQUES];
    double attitude[4] = {q[0], q[1], q[2], q[3]}; /* a Runge-Kutta stage's is not quite of unit length */
    gs_track_point point;
    quat_normalise(attitude);
    for (int k = 0; k < 9; k++) inertia[k] = pose->inertia[k] + plant->carried_inertia[k];
    gs_track_at(plant->environment.track, t, &point);
    vec_copy(plant->environment.residual_dipole, dipole);
    vec_add_scaled(dipole, 1.0, plant->truth->dipole);
    gs_environment_torques(&plant->environment, &point, attitude, inertia, dipole, torques);
    for (int kind = 0; kind < GS_ORBIT_TORQUES; kind++) vec_add_scaled(sum, 1.0, torques + 3 * kind);
}

/* The orbit's torque at the middle of the `span` that begins at `t`. */
static void find_mean_orbit_torque(const gs_plant *plant, const gs_plant_pose *pose, double t, double span, double torque[3]) {
    double w[3], q[4];
    body_rate(plant, pose, plant->state, w);
    const double half_way[4] = {1.0, 0.25 * span * w[0], 0.25 * span * w[1], 0.25 * span * w[2]};
    quat_multiply(plant->state, half_way, q);
    torque[0] = torque[1] = torque[2] = 0.0;
    add_orbit_torque(plant, pose, t + 0.5 * span, q, torque);
}

/* `orbit_torque` is null unless one value serves for the whole step. */
static void find_slope(const gs_plant *plant, const gs_plant_pose *pose, const double motor[], const double *orbit_torque,
                       int near_stop, double t, const double state[], double slope[]) {
    double w[3], gyroscopic[3];
    body_rate(plant, pose, state, w);
    const double half_rate[4] = {0.0, 0.5 * w[0], 0.5 * w[1], 0.5 * w[2]};
    quat_multiply(state, half_rate, slope);
    gs_plant_outside_torque(&plant->surroundings, near_stop, t, state, w, pose->inverse_inertia, slope + MOMENTUM);
    if (orbit_torque) vec_add_scaled(slope + MOMENTUM, 1.0, orbit_torque);
    else if (plant->environment.track) add_orbit_torque(plant, pose, t, state, slope + MOMENTUM);
    else if (plant->rods.count) gs_plant_add_room_torque(&plant->rods, plant->truth->dipole, state, slope + MOMENTUM);
    vec_cross(w, state + MOMENTUM, gyroscopic);
    vec_add_scaled(slope + MOMENTUM, -1.0, gyroscopic);
    for (int i = 0; i < plant->wheels.count; i++)
        slope[WHEELS + i] = motor[i] - gs_plant_wheel_friction(&plant->wheels, wheel_speed(&plant->wheels, state, w, i));
    if (plant->modes.count)
        gs_plant_modes_slope(&plant->modes, &plant->commands, state + first_mode(plant), w, slope + first_mode(plant));
    if (plant->hinge.fitted) {
        slope[hinge_angle(plant)] = vec_dot(plant->hinge.axis, w);
        vec_add_scaled(slope + MOMENTUM, -plant->hinge.torsion * state[hinge_angle(plant)], plant->hinge.axis);
    }
}

/* A first-order lag. It is exact for a rate that is linear over the step. */
static void filter_rate(gs_plant *plant, const double before[3], const double after[3], double dt) {
    const double taken = -expm1(-dt / plant->gyro_lag), of_change = 1.0 - taken * plant->gyro_lag / dt;
    double *filtered = plant->truth->filtered_w;
    for (int k = 0; k < 3; k++) filtered[k] += taken * (before[k] - filtered[k]) + of_change * (after[k] - before[k]);
}

/* One Runge-Kutta step. `pose` is that of its start on entry, and of its end on return. */
static void step(gs_plant *plant, gs_plant_pose *pose, const double gimbal_target[], const double *orbit_torque,
                 int near_stop, double t, double dt) {
    static const int NODE[4] = {0, 1, 1, 2};
    static const double WEIGHT[4] = {1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0};
    const int size = hinge_angle(plant) + plant->hinge.fitted;
    double motor[3][GS_MAX_UNITS], start[MAX_STATES], trial[MAX_STATES], slope[MAX_STATES];
    if (plant->wheels.count) {
        double w[3], speed[GS_MAX_UNITS];
        body_rate(plant, pose, plant->state, w);
        for (int i = 0; i < plant->wheels.count; i++) speed[i] = wheel_speed(&plant->wheels, plant->state, w, i);
        gs_plant_wheel_torques(&plant->wheels, &plant->commands, speed, dt, motor);
    }
    double rate_before[3], rate_after[3];
    if (plant->gyro_lag > 0.0) body_rate(plant, pose, plant->state, rate_before);
    for (int k = 0; k < size; k++) start[k] = trial[k] = plant->state[k];
    for (int stage = 0; stage < 4; stage++) {
        if (plant->cmgs.count && stage % 2) {
            gs_plant_move_cmgs(&plant->cmgs, &plant->commands, gimbal_target, 0.5 * dt, plant->truth->motor_torque);
            gs_plant_find_pose(plant, pose);
        }
        find_slope(plant, pose, motor[NODE[stage]], orbit_torque, near_stop, t + 0.5 * dt * NODE[stage], trial, slope);
        const double ahead = stage < 2 ? 0.5 * dt : dt;
        for (int k = 0; k < size; k++) {
            plant->state[k] += WEIGHT[stage] * dt * slope[k];
            trial[k] = start[k] + ahead * slope[k];
        }
    }
    quat_normalise(plant->state);
    if (plant->gyro_lag > 0.0) {
        body_rate(plant, pose, plant->state, rate_after);
        filter_rate(plant, rate_before, rate_after, dt);
    }
}

/* Ticks are long in orbit. A motor's lag needs short steps only while a new command is taking hold, so from there they
 * grow, up to `longest`. */
static void step_in_orbit(gs_plant *plant, gs_plant_pose *pose, const double gimbal_target[], double longest, double t, double dt) {
    const int steady = (vec_norm(plant->truth->w) + plant->environment.fastest_turn) * dt < MAX_TURN_A_TORQUE;
    double torque[3], done = 0.0;
    if (steady) find_mean_orbit_torque(plant, pose, t, dt, torque);
    while (done < (1.0 - 1e-9) * dt) {
        const double next = fmin(fmin(longest, dt - done), fmax(plant->first_step, STEP_GROWTH * done));
        step(plant, pose, gimbal_target, steady ? torque : NULL, 0, t + done, next);
        done += next;
    }
}

static int count_steps(const gs_plant *plant, const gs_plant_pose *pose, const double gimbal_target[], int near_stop,
                       double dt) {
    const double *inverse = pose->inverse_inertia;
    /* A free body nutates. One on a hinge cannot, but swings on its wire and under its weight. */
    const double stiffness = plant->hinge.fitted ? plant->hinge.torsion + vec_norm(plant->surroundings.weight_moment) : 0.0;
    const double oscillation = plant->hinge.fitted
                                   ? sqrt(stiffness * (inverse[0] + inverse[4] + inverse[8]))
                                   : vec_norm(plant->state + MOMENTUM) * fmax(inverse[0], fmax(inverse[4], inverse[8]));
    double fastest = fmax(fmax(vec_norm(plant->truth->w), oscillation), SINUSOID_WEIGHT * plant->surroundings.frequency);
    for (int i = 0; i < plant->cmgs.count; i++) fastest = fmax(fastest, fabs(gimbal_target[i]));
    fastest = fmax(fastest, ORBIT_REFINEMENT * plant->environment.fastest_turn);
    double steps_a_second = fmax(1.0 / plant->max_step, fastest / MAX_TURN_A_STEP);
    if (near_stop) steps_a_second = fmax(steps_a_second, STOP_STEPS_A_RADIAN * GS_PLANT_STOP_FREQUENCY);
    return (int)clamp(ceil(dt * steps_a_second - 1e-9), 1.0, MAX_STEPS);
}

static void publish(gs_plant *plant, const gs_plant_pose *pose, const double w[3]) {
    gs_truth *truth = plant->truth;
    quat_copy(plant->state, truth->q);
    vec_copy(w, truth->w);
    vec_copy(pose->momentum, truth->momentum);
    for (int i = 0; i < plant->cmgs.count; i++) {
        truth->gimbal[i] = plant->cmgs.angle[i];
        truth->gimbal_rate[i] = plant->cmgs.rate[i];
        truth->spin[i] = plant->cmgs.speed[i];
    }
    for (int i = 0; i < plant->wheels.count; i++) {
        truth->spin[i] = wheel_speed(&plant->wheels, plant->state, w, i);
        truth->motor_torque[i] = plant->wheels.torque[i];
        vec_add_scaled(truth->momentum, plant->wheels.inertia * truth->spin[i], plant->wheels.axis + 3 * i);
    }
    if (plant->modes.count) gs_plant_modes_publish(plant, plant->state + first_mode(plant), pose->inertia, truth);
}

static void give_position(gs_plant *plant) {
    gs_readings *readings = plant->readings;
    gs_track_point point;
    gs_track_at(plant->environment.track, 1e-9 * (double)plant->now_ns, &point);
    plant->truth->eclipse = gs_track_in_shadow(plant->environment.track, &point);
    vec_copy(point.position, readings->position.value);
    vec_copy(point.velocity, readings->velocity.value);
    readings->position.stamp_ns = readings->velocity.stamp_ns = plant->now_ns;
    readings->position.valid = readings->velocity.valid = 1;
}

static int give_feedback(gs_plant *plant) {
    gs_readings *readings = plant->readings;
    const int units = plant->cmgs.count + plant->wheels.count;
    for (int i = 0; i < plant->cmgs.count; i++) {
        readings->gimbal.stamp_ns[i] = plant->now_ns;
        readings->gimbal.valid[i] = 1;
        readings->gimbal.angle[i] = plant->truth->gimbal[i];
        readings->gimbal.rate[i] = plant->truth->gimbal_rate[i];
    }
    for (int i = 0; i < (plant->wheels.no_tachometer ? 0 : units); i++) {
        readings->spin.stamp_ns[i] = plant->now_ns;
        readings->spin.valid[i] = 1;
        readings->spin.speed[i] = plant->truth->spin[i];
        if (plant->noise_left > 0) readings->spin.speed[i] += plant->tachometer_noise[--plant->noise_left];
    }
    if (plant->environment.track) give_position(plant);
    return plant->tachometer_noise && plant->noise_left < units ? GS_PLANT_NEEDS_NOISE : GS_PLANT_OK;
}

void gs_plant_start(gs_plant *plant) {
    const gs_truth *truth = plant->truth;
    const double w[3] = {truth->w[0], truth->w[1], truth->w[2]};
    gs_plant_pose pose;
    quat_copy(truth->q, plant->state);
    vec_copy(w, plant->truth->filtered_w);
    for (int i = 0; i < plant->wheels.count; i++)
        plant->state[WHEELS + i] = plant->wheels.inertia * (truth->spin[i] + vec_dot(plant->wheels.axis + 3 * i, w));
    gs_plant_modes_start(&plant->modes, truth, plant->state + first_mode(plant));
    gs_plant_find_pose(plant, &pose);
    set_total_momentum(plant, &pose, w);
    publish(plant, &pose, w);
}

void gs_plant_command(gs_plant *plant, const gs_commands *commands, int64_t now_ns) {
    (void)now_ns; /* they act from the time the plant has reached */
    plant->commands = *commands;
    if (plant->rods.count) gs_plant_rod_dipole(&plant->rods, commands, plant->truth->dipole);
}

int gs_plant_advance(gs_plant *plant, int64_t now_ns) {
    if (now_ns <= plant->now_ns) return give_feedback(plant);
    const double t = 1e-9 * (double)plant->now_ns, dt = 1e-9 * (double)(now_ns - plant->now_ns);
    if (plant->environment.track && t + dt > plant->environment.track->until_s) return GS_PLANT_NEEDS_TRACK;
    double gimbal_target[GS_MAX_UNITS], w[3];
    gs_plant_pose pose;
    gs_plant_gimbal_targets(&plant->cmgs, &plant->commands, gimbal_target);
    gs_plant_find_pose(plant, &pose);
    const double reach = STOP_CLEARANCE + 2.0 * dt * vec_norm(plant->truth->w); /* the rate may double meanwhile */
    const int near_stop = gs_plant_near_stop(&plant->surroundings, plant->state, reach);
    const int steps = count_steps(plant, &pose, gimbal_target, near_stop, dt);
    if (plant->environment.track) step_in_orbit(plant, &pose, gimbal_target, dt / steps, t, dt);
    else
        for (int k = 0; k < steps; k++) step(plant, &pose, gimbal_target, NULL, near_stop, t + k * dt / steps, dt / steps);
    plant->now_ns = now_ns;
    body_rate(plant, &pose, plant->state, w);
    if (!(vec_norm(w) < MAX_BODY_RATE)) return GS_PLANT_DIVERGED;
    if (plant->held || plant->hinge.fitted) set_total_momentum(plant, &pose, w);
    for (int k = 0; k < 3; k++) plant->truth->a[k] = (w[k] - plant->truth->w[k]) / dt;
    publish(plant, &pose, w);
    return give_feedback(plant);
}
