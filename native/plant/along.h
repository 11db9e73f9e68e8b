/* The plant's outside torque along a motion that it has not flown. */
#ifndef GYROSTAT_PLANT_ALONG_H
#define GYROSTAT_PLANT_ALONG_H

#include "plant/plant.h"

/* cffi:begin */
/* Each array has a row for each time, and `points` is null without an orbit. The torques are in body axes, and leave
 * out the actuators, the tilt stop and a hinge's wire. */
void gs_plant_torques_along(const gs_plant *plant, const double inertia[9], int count, const double times[],
                            const double attitudes[], const double rates[], const gs_track_point points[], double torques[]);
/* cffi:end */

#endif
