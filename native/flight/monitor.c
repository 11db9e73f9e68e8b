#include "flight/monitor.h"

#include "rotation.h"

static const double RESPONSE_MEMORY_S = 0.5, MOTION_MEMORY_S = 0.25, SATURATION_MEMORY_S = 3.0, PUSH_MEMORY_S = 3.0;
static const double DOUBT_COMMAND = 0.095, PROBE_COMMAND = 0.25; /* of the torque limit */
static const double DOUBT_AFTER_S = 0.15, DOUBT_UNTIL_S = 1.0;

static void watch(gs_monitor *monitor, gs_watch *watched, int condition) {
    if ((condition != 0) == watched->raised) {
        watched->count = 0;
    } else if (++watched->count >= (watched->raised ? watched->clearing : watched->persistence)) {
        watched->raised = !watched->raised;
        watched->cause = condition;
        watched->count = 0;
        monitor->changed = 1;
    }
}

static void watch_channel(gs_monitor *monitor, int index) {
    const gs_channel *channel = monitor->screen->channel + index;
    if (!channel->fitted) return;
    gs_watch *unsound = monitor->unsound + index;
    /* A sensor that falls behind seems silent until its first late sample comes. */
    if (unsound->raised && unsound->cause == GS_SAMPLE_SILENT && channel->trouble == GS_SAMPLE_LATE) unsound->raised = 0;
    watch(monitor, unsound, channel->trouble);
    watch(monitor, monitor->lost + index, !channel->usable);
}

/* A brief command that went unanswered proves nothing, so the wheel is asked again for long enough to be sure. */
static void settle_doubt(gs_monitor *monitor, int i, double asked, double done, double dt) {
    gs_response *response = monitor->response + i;
    double *probe = monitor->allocation->probe + i;
    if (!response->in_doubt) {
        if (fabs(monitor->allocation->torque[i]) < DOUBT_COMMAND * monitor->max_command) return;
        response->in_doubt = 1;
        response->doubt_s = response->doubt_asked = response->doubt_done = 0.0;
    }
    response->doubt_s += dt;
    response->doubt_asked += asked;
    response->doubt_done += done;
    const int measurable = fabs(response->doubt_asked) > monitor->response_noise;
    const int answered = measurable && response->doubt_done / response->doubt_asked > 0.5;
    const int overdue = response->doubt_s >= DOUBT_AFTER_S + 3.0 * monitor->lag;
    response->in_doubt = !answered && (measurable || !overdue) && response->doubt_s < DOUBT_UNTIL_S;
    *probe = response->in_doubt && overdue ? copysign(PROBE_COMMAND * monitor->max_command, response->doubt_asked) : 0.0;
}

static int is_unresponsive(gs_monitor *monitor, int i, double dt) {
    const gs_vehicle *vehicle = monitor->vehicle;
    const gs_readings *readings = vehicle->readings;
    gs_response *response = monitor->response + i;
    const int wheel = !vehicle->has_gimbals;
    const int64_t valid = wheel ? readings->spin.valid[i] : readings->gimbal.valid[i];
    const double with_body = vec_dot(vehicle->spin_axis + 3 * i, monitor->estimate->w);
    const double position = wheel ? vehicle->rotor_inertia[i] * (readings->spin.speed[i] + with_body) : readings->gimbal.angle[i];
    /* Braking on a stuck or reversed tachometer would spin the wheel up, so a run-down is watched too. */
    const int driven = monitor->closed_loop || (wheel && monitor->running_down);
    if (!valid || !driven || !response->anchored) {
        *response = (gs_response){.anchored = valid && driven, .position = position};
        if (wheel) monitor->allocation->probe[i] = 0.0;
        return 0;
    }
    const double command = wheel ? monitor->allocation->torque[i] : monitor->commands->unit[i];
    const double most = monitor->max_command_accel * dt, memory = RESPONSE_MEMORY_S / (RESPONSE_MEMORY_S + dt);
    response->rate += clamp((command - response->rate) * dt / (monitor->lag + dt), -most, most);
    const double asked = response->rate * dt, done = position - response->position;
    response->position = position;
    response->asked = memory * response->asked + asked;
    response->done = memory * response->done + done;
    if (wheel) settle_doubt(monitor, i, asked, done, dt);
    /* A unit that does nothing crosses this when its command stays above `response_floor`. */
    const double allowed = 0.5 * (monitor->response_floor * RESPONSE_MEMORY_S + fabs(response->asked));
    return fabs(response->asked - response->done) > allowed + monitor->response_noise;
}

/* Compares the body's recent gain in momentum with what the actuators and gravity should have given it. */
static int goes_wrong_way(gs_monitor *monitor, double dt) {
    const gs_vehicle *vehicle = monitor->vehicle;
    const double *w = monitor->estimate->w, *actuators = vehicle->demand->momentum;
    const double memory = MOTION_MEMORY_S / (MOTION_MEMORY_S + dt);
    const int informed = monitor->closed_loop && vehicle->readings->gyro.valid;
    double body[3], total[3], gyroscopic[3], gravity[3];
    mat_vec(vehicle->inertia, w, body);
    for (int k = 0; k < 3; k++) total[k] = body[k] + actuators[k];
    vec_cross(w, total, gyroscopic);
    gs_vehicle_gravity_torque(vehicle, monitor->estimate->q, gravity);
    for (int k = 0; k < 3; k++) {
        const double given = (gravity[k] - gyroscopic[k]) * dt - (actuators[k] - monitor->last_actuators[k]);
        monitor->expected[k] = informed && monitor->anchored ? memory * monitor->expected[k] + given : 0.0;
        monitor->felt[k] = informed && monitor->anchored ? memory * monitor->felt[k] + body[k] - monitor->last_body[k] : 0.0;
        monitor->last_body[k] = body[k];
        monitor->last_actuators[k] = actuators[k];
    }
    monitor->anchored = informed;
    /* An outside torque that the loop has been holding is learned, so that it is not taken for a wrong sign
     * when the actuators fill up and it wins. */
    double answer[3];
    for (int k = 0; k < 3; k++) answer[k] = monitor->felt[k] - monitor->steady_push[k];
    const double size = vec_norm(monitor->expected), along = vec_dot(answer, monitor->expected);
    if (along >= -0.25 * size * size)
        for (int k = 0; k < 3; k++) monitor->steady_push[k] += (answer[k] - monitor->expected[k]) * dt / (PUSH_MEMORY_S + dt);
    return size > 0.05 * monitor->max_torque * MOTION_MEMORY_S && along < -0.25 * size * size;
}

static void watch_control(gs_monitor *monitor, double dt) {
    const gs_demand *demand = monitor->vehicle->demand;
    const double memory = SATURATION_MEMORY_S / (SATURATION_MEMORY_S + dt);
    double shortfall[3], error[4];
    for (int k = 0; k < 3; k++) shortfall[k] = demand->hdot[k] - demand->delivered[k];
    const int saturated = monitor->closed_loop && !(vec_norm(shortfall) <= 0.1 * vec_norm(demand->hdot) + 0.01 * monitor->max_torque);
    monitor->saturated_share = memory * monitor->saturated_share + (saturated ? 1.0 - memory : 0.0);
    monitor->reversals *= memory;
    if (saturated && vec_dot(demand->hdot, monitor->saturated_demand) <= 0.0) {
        monitor->reversals += 1.0;
        vec_copy(demand->hdot, monitor->saturated_demand);
    }
    quat_between(monitor->reference->q, monitor->estimate->q, error);
    const double angle = monitor->pointing ? quat_angle(error) : 0.0;
    watch(monitor, &monitor->saturated, saturated);
    watch(monitor, &monitor->control_lost, angle > (monitor->saturated.raised ? 1.0 : 3.0) * monitor->max_error);
    watch(monitor, &monitor->unstable, monitor->saturated_share > 0.7 && monitor->reversals > 4.0);
    watch(monitor, &monitor->wrong_way, goes_wrong_way(monitor, dt));
}

int gs_monitor_step(gs_monitor *monitor, int64_t now_ns) {
    const gs_vehicle *vehicle = monitor->vehicle;
    const gs_spin_samples *spin = &vehicle->readings->spin;
    const double dt = now_ns > monitor->last_ns ? 1e-9 * (double)(now_ns - monitor->last_ns) : monitor->tick_s;
    monitor->last_ns = now_ns;
    monitor->changed = 0;
    for (int index = 0; index < GS_CHANNEL_GIMBAL; index++) watch_channel(monitor, index);
    for (int i = 0; i < vehicle->units; i++) {
        watch_channel(monitor, GS_CHANNEL_GIMBAL + i);
        watch_channel(monitor, GS_CHANNEL_SPIN + i);
        watch(monitor, monitor->unresponsive + i, is_unresponsive(monitor, i, dt));
        const int too_fast = monitor->commands->enabled && fabs(spin->speed[i]) > monitor->max_speed;
        const int too_slow = monitor->closed_loop && spin->speed[i] < monitor->min_rotor_speed;
        watch(monitor, monitor->speed + i, spin->valid[i] && (too_fast || too_slow));
    }
    const int tilted = monitor->closed_loop && isfinite(monitor->max_tilt) && quat_tilt(monitor->estimate->q) > monitor->max_tilt;
    watch(monitor, &monitor->tilt, tilted);
    watch(monitor, &monitor->rate, monitor->pointing && !(vec_norm(monitor->estimate->w) <= monitor->max_rate));
    watch_control(monitor, dt);
    return monitor->changed;
}
