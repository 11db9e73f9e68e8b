#include "flight/duty.h"

#include "rotation.h"

double gs_duty_for(const gs_duty *drive, int i, double torque, double speed, double drag) {
    const double wanted = drive->per_speed * speed + drive->per_drag * drag + drive->per_torque * (torque - drive->disturbance[i]);
    const double beyond = clamp(wanted, drive->least, 1.0);
    return beyond == 0.0 ? 0.0 : copysign(drive->dead_band, beyond) + (1.0 - drive->dead_band) * beyond;
}

double gs_duty_torque(const gs_duty *drive, int i, double duty, double speed, double drag) {
    const double beyond = (duty - clamp(duty, -drive->dead_band, drive->dead_band)) / (1.0 - drive->dead_band);
    return (beyond - drive->per_speed * speed - drive->per_drag * drag) / drive->per_torque + drive->disturbance[i];
}

void gs_duty_observe(gs_duty *drive, int i, double speed, double per_change, double expected) {
    if (drive->anchored[i]) {
        const double unexplained = per_change * (speed - drive->last_speed[i]) - expected;
        const double most = drive->max_disturbance + drive->more_per_speed * fabs(speed);
        drive->disturbance[i] = clamp(drive->disturbance[i] + drive->observer_gain * unexplained, -most, most);
    }
    drive->last_speed[i] = speed;
    drive->anchored[i] = 1;
}
