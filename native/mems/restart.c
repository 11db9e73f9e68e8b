/* How a part of the estimator withdraws what has been found, so that it is found again. */
#include "internal.h"

void gs_mems_reopen(gs_mems *mems, int64_t doubt) {
    mems->converged = 0;
    mems->reopened |= doubt;
    mems->doubts |= doubt;
}

void gs_mems_doubt_tilt(gs_mems *mems, double variance) {
    for (int k = 0; k < 2; k++) {
        gs_mems_reset_state(mems, TILT + k, variance);
        gs_mems_reset_state(mems, VELOCITY + k, mems->gravity.activity);
    }
}

void gs_mems_start_levelling(gs_mems *mems) {
    mems->gravity = (gs_mems_gravity){.strength = mems->gravity.strength};
    gs_mems_doubt_tilt(mems, square(mems->tuning.tilt.level_enough));
}
