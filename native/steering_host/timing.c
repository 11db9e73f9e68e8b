#define _POSIX_C_SOURCE 200809L

#include "timing.h"

#include <stdint.h>
#include <time.h>

static int64_t read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void call(const gs_timed_work *work, long row) {
    const gs_cluster *cluster = &work->steering->cluster;
    const double *angles = work->angles + row * cluster->units, *hdot = work->hdot + row * 3;
    double value, out[GS_CLUSTER_MAX], hessian[GS_CLUSTER_MAX * GS_CLUSTER_MAX];
    switch (work->kind) {
    case GS_TIMED_FLOOR: gs_floor_step(cluster, angles, hdot, out); break;
    case GS_TIMED_LAW: gs_steering_step(work->steering, angles, hdot, 0.01 * (double)row, out); break;
    case GS_TIMED_INDEX: gs_index_evaluate(cluster, work->index, angles, &value, out, hessian); break;
    case GS_TIMED_NOTHING: break;
    }
}

void gs_time_each(const gs_timed_work *work, double *nanoseconds) {
    for (long row = 0; row < work->rows; row++) {
        const int64_t start = read_clock(CLOCK_MONOTONIC);
        call(work, row);
        nanoseconds[row] = (double)(read_clock(CLOCK_MONOTONIC) - start);
    }
}

double gs_time_mean(const gs_timed_work *work) {
    const int64_t start = read_clock(CLOCK_THREAD_CPUTIME_ID);
    for (long row = 0; row < work->rows; row++) call(work, row);
    return (double)(read_clock(CLOCK_THREAD_CPUTIME_ID) - start) / (double)work->rows;
}

const char *gs_compiler(void) {
#if defined(__clang__)
    return "clang " __clang_version__;
#elif defined(__GNUC__)
    return "gcc " __VERSION__;
#else
    return "an unknown compiler";
#endif
}
