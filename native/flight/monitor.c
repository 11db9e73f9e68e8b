#include "flight/monitor.h"

#include "rotation.h"

/* Braking on a stuck or reversed tachometer would spin the wheel up, so a run-down is watched too. */
static int units_are_driven(const gs_monitor *monitor) {
    return monitor->closed_loop || (monitor->running_down && !monitor->vehicle->has_gimbals);
}

void gs_monitor_screen(gs_monitor *monitor, int64_t now_ns) {
    const double *torque = monitor->response.torque;
    monitor->dt = now_ns > monitor->last_ns ? 1e-9 * (double)(now_ns - monitor->last_ns) : monitor->tick_s;
    monitor->last_ns = now_ns;
    gs_response_predict(&monitor->response, monitor->vehicle, units_are_driven(monitor), monitor->dt);
    monitor->screen.coasting = vec_norm(torque) <= monitor->screen.rounding * monitor->least_shortfall;
    gs_screen_step(&monitor->screen, now_ns, monitor->dt);
}

static void measure_speeds(gs_monitor *monitor) {
    const gs_spin_samples *spin = &monitor->vehicle->readings->spin;
    for (int i = 0; i < monitor->vehicle->units; i++) {
        monitor->speed[i] = spin->valid[i] && monitor->commands->enabled ? fabs(spin->speed[i]) : 0.0;
        monitor->speed_deficit[i] = spin->valid[i] && monitor->closed_loop ? monitor->rotor_speed - spin->speed[i] : 0.0;
    }
}

static void measure_tracking(gs_monitor *monitor) {
    const gs_estimate *estimate = monitor->vehicle->estimate;
    const gs_demand *demand = monitor->vehicle->demand;
    const int controlled = monitor->closed_loop && estimate->valid, pointing = monitor->pointing && estimate->valid;
    double shortfall[3], error[4];
    for (int k = 0; k < 3; k++) shortfall[k] = demand->hdot[k] - demand->delivered[k];
    gs_vehicle_constrain(monitor->vehicle, shortfall);
    const double allowed = monitor->relative_shortfall * vec_norm(demand->hdot) + monitor->least_shortfall;
    monitor->saturated = controlled && !monitor->slow_law && !(vec_norm(shortfall) <= allowed);
    monitor->tilt = controlled && monitor->has_tilt_limit ? quat_tilt(estimate->q) : 0.0;
    monitor->rate = pointing ? vec_norm(estimate->w) : 0.0;
    quat_between(monitor->body.reference->q, estimate->q, error);
    gs_vehicle_constrain(monitor->vehicle, error + 1);
    monitor->error = pointing && !monitor->slow_law ? quat_angle(error) : 0.0;
}

static void check_limits(gs_monitor *monitor) {
    for (gs_watch *watch = monitor->watch; watch < monitor->watch + monitor->watches; watch++) {
        const int over = !(*watch->residual <= watch->limit);
        if (over == watch->raised) {
            watch->count = 0;
        } else if (++watch->count >= (over ? watch->persistence : watch->clearing)) {
            watch->raised = over;
            watch->count = 0;
            monitor->changed = 1;
        }
    }
}

int gs_monitor_step(gs_monitor *monitor, int64_t now_ns) {
    const gs_vehicle *vehicle = monitor->vehicle;
    /* Rate damping closes the loop on the gyro alone, so it is watched even before there is an attitude. */
    const int controlled = vehicle->estimate->valid || monitor->body.reference->rate_only;
    const int informed = monitor->closed_loop && !monitor->slow_law && controlled && vehicle->readings->gyro.valid;
    gs_response_compare(&monitor->response, vehicle, units_are_driven(monitor), monitor->dt);
    measure_speeds(monitor);
    measure_tracking(monitor);
    const double gyro_age_s = 1e-9 * fabs((double)(now_ns - vehicle->readings->gyro.stamp_ns));
    const int swung = gs_body_step(&monitor->body, vehicle, &monitor->response, informed, monitor->saturated > 0.0,
                                   gyro_age_s, monitor->dt);
    gs_gyro_signs_step(&monitor->gyro_signs, vehicle, monitor->closed_loop && vehicle->readings->gyro.valid);
    gs_unit_signs_step(&monitor->unit_signs, vehicle, informed, monitor->dt);
    check_limits(monitor);
    return monitor->changed || swung || 1e-9 * (double)now_ns >= monitor->review_s;
}
