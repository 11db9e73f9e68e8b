#include "flight/response.h"

#include "rotation.h"

static double command_of(const gs_response *response, int i) {
    if (!response->allocation) return response->commands->unit[i];
    return response->commands->coast[i] ? 0.0 : gs_allocation_net_torque(response->allocation, i);
}

void gs_response_predict(gs_response *response, const gs_vehicle *vehicle, int driven, double dt) {
    const double nominal = dt / (response->lag + dt), slowest = dt / (response->longest_lag + dt);
    const double most = response->max_accel * dt, slowest_most = most * (1.0 - response->gain_error);
    const double *torque_axes = vehicle->has_gimbals ? vehicle->jacobian : vehicle->spin_axis;
    for (int k = 0; k < 3; k++) response->torque[k] = 0.0;
    for (int i = 0; i < vehicle->units; i++) {
        gs_unit_response *unit = response->unit + i;
        const double command = driven ? command_of(response, i) : 0.0;
        unit->rate += clamp((command - unit->rate) * nominal, -most, most);
        unit->slowest_rate += clamp((command - unit->slowest_rate) * slowest, -slowest_most, slowest_most);
        unit->expected += unit->rate * dt;
        if (unit->feedback) unit->feedback->predicted = unit->expected / unit->scale;
        unit->recent_spread += (command - unit->slowest_rate) * dt;
        vec_add_scaled(response->torque, -unit->rate, torque_axes + 3 * i);
    }
}

/* A drive that takes torques changes the wheel's absolute speed, and one that takes speeds its speed in the body. */
static double position_of(const gs_response *response, const gs_vehicle *vehicle, int i) {
    const gs_unit_response *unit = response->unit + i;
    const int absolute = response->allocation && !response->allocation->speed_commands && !response->allocation->duty_commands;
    const double carried = absolute ? vec_dot(vehicle->spin_axis + 3 * i, vehicle->readings->gyro.value) : 0.0;
    return unit->scale * (*unit->feedback->screened.value + carried);
}

/* The median of the last three leads. One wild sample that passed the screen would leave a tail in a fading sum. */
static inline double steadied(gs_unit_response *unit, double lead) {
    const double last = unit->anchored ? unit->leads[0] : lead, before = unit->anchored ? unit->leads[1] : lead;
    unit->leads[0] = lead;
    unit->leads[1] = last;
    return last < before ? clamp(lead, last, before) : clamp(lead, before, last);
}

static inline void accumulate(gs_cusum *cusum, double excess, double dt) {
    const int positive = cusum->sum + excess > 0.0;
    cusum->sum = positive ? cusum->sum + excess : 0.0;
    cusum->elapsed_s = positive ? cusum->elapsed_s + dt : 0.0;
}

static void forget(gs_unit_response *unit, double longest_lag) {
    unit->recent_expected = unit->recent_measured = unit->mismatch = unit->doubt = 0.0;
    unit->behind = unit->ahead = (gs_cusum){0.0, 0.0};
    /* The unit may still be answering earlier commands. */
    unit->recent_spread = unit->peak_spread = fabs(unit->rate) * longest_lag;
}

void gs_response_compare(gs_response *response, const gs_vehicle *vehicle, int driven, double dt) {
    const double kept = response->memory_s / (response->memory_s + dt), held = response->longest_lag / (response->longest_lag + dt);
    for (int i = 0; i < vehicle->units; i++) {
        gs_unit_response *unit = response->unit + i;
        if (!unit->feedback) continue;
        const int watched = driven && unit->feedback->unusable == 0.0 && (unit->anchored || unit->feedback->confirmed);
        const double position = unit->expected + steadied(unit, position_of(response, vehicle, i) - unit->expected);
        const double measured = position - unit->measured, expected = unit->rate * dt;
        unit->measured = position;
        if (!watched || !unit->anchored) {
            unit->anchored = watched;
            forget(unit, response->longest_lag);
            continue;
        }
        unit->recent_expected = (unit->recent_expected + expected) * kept;
        unit->recent_measured = (unit->recent_measured + measured) * kept;
        unit->recent_spread *= kept;
        unit->peak_spread = larger(fabs(unit->recent_spread), unit->peak_spread * held);
        unit->peak_rate = larger(fabs(unit->rate), unit->peak_rate * held);
        const double unknown = response->noise + fabs(unit->feedback->unseen) * unit->scale;
        const double healthy = response->gain_error * fabs(unit->recent_expected) + response->floor * response->memory_s;
        unit->mismatch = fabs(unit->recent_measured - unit->recent_expected) / (healthy + unknown + unit->peak_spread);
        const double tolerated = unit->gain_error * fabs(expected) + unit->deadband * dt;
        accumulate(&unit->behind, expected - measured - tolerated, dt);
        accumulate(&unit->ahead, measured - expected - tolerated, dt);
        unit->doubt = larger(unit->behind.sum, unit->ahead.sum) / (unknown + unit->lag_error * unit->peak_rate);
    }
}
