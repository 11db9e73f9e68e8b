/* What is done when a watch is raised. Follows flight/protection/: detectors, units, control_lost and responses. */
#include "gs_internal.h"

static void end_probe(gs_flight *f, int i) {
    gs_prober *prober = &f->prober[i];
    gs_unit_response *unit = &f->monitor.response.unit[i];
    prober->probing = prober->doubt->raised = 0;
    prober->doubt->count = 0;
    unit->behind.sum = unit->ahead.sum = 0.0;
    gs_drive_probe(f, i, 0.0);
}

static void begin_probe(gs_flight *f, int i) {
    gs_prober *prober = &f->prober[i];
    const gs_response *response = &f->monitor.response;
    const gs_unit_response *unit = &response->unit[i];
    const int behind = unit->behind.sum > unit->ahead.sum;
    const gs_cusum *cusum = behind ? &unit->behind : &unit->ahead;
    prober->missing = unit->deadband + cusum->sum / fmax(cusum->elapsed_s, response->memory_s);
    const double size = fmin(2 * prober->missing, PROBE_CEILING);
    prober->first = copysign(size, fabs(unit->rate) > size ? unit->rate : behind ? 1.0 : -1.0);
    prober->expected = unit->expected;
    prober->measured = unit->measured;
    prober->start_s = f->t;
    prober->give_up_s = f->t + response->longest_lag * log(PROBE_CEILING / size) + PROBE_PATIENCE * response->memory_s;
    prober->probing = 1;
    gs_drive_probe(f, i, prober->first);
}

/* Asks a unit that is in doubt for more and more, until it follows. Its tolerances then widen to fit it. */
static void go_on_probing(gs_flight *f, int i) {
    gs_prober *prober = &f->prober[i];
    const gs_response *response = &f->monitor.response;
    gs_unit_response *unit = &f->monitor.response.unit[i];
    const double asked = fabs(unit->expected - prober->expected);
    const double done = (unit->measured - prober->measured) * copysign(1.0, unit->expected - prober->expected);
    if ((fmin(done, asked) > response->noise && done > (1 - response->gain_error) * asked) || f->t > prober->give_up_s) {
        if (unit->gain_error == response->gain_error) {
            unit->deadband = fmax(unit->deadband, fmin(PROBE_DEADBAND_MARGIN * prober->missing, response->floor));
            prober->doubt->limit *= PROBE_BACK_OFF;
        }
        unit->gain_error = response->gain_error;
        unit->lag_error = response->longest_lag;
        end_probe(f, i);
    } else if (!unit->anchored) {
        end_probe(f, i);
    } else {
        const double size = fabs(prober->first) * exp((f->t - prober->start_s) / response->longest_lag);
        gs_drive_probe(f, i, copysign(fmin(size, PROBE_CEILING), prober->first));
    }
}

/* The error is over its limit with the actuators saturated, or far over it, and the loop is not recovering. */
static double review_control(gs_flight *f) {
    const gs_watch *watch = f->control_lost.watch;
    const double error = f->monitor.error, rate_error = vec_norm(f->monitor.body.error);
    double *since_s = &f->control_lost.since_s;
    if (!watch->raised || f->control_lost.raised) {
        f->control_lost.raised = f->control_lost.raised && watch->raised;
        return *since_s = INFINITY;
    }
    const int due = f->t - *since_s >= LOST_PERSISTENCE_S - TICK_S / 2;
    if (!f->control_lost.saturated->raised && !(error > LOST_FAR * watch->limit)) {
        *since_s = INFINITY;
    } else if (due || f->t < *since_s) {
        const int recovering = error < LOST_PROGRESS * f->control_lost.error || rate_error < LOST_PROGRESS * f->control_lost.rate_error;
        f->control_lost.raised = due && (MAX_ERROR_IS_SET || !recovering);
        f->control_lost.error = error;
        f->control_lost.rate_error = rate_error;
        *since_s = f->t;
    }
    return fmin(f->t + LOST_LOOK_S, *since_s + LOST_PERSISTENCE_S - TICK_S / 2);
}

static int is_raised(const gs_flight *f, const gs_rule *rule) {
    for (int i = 0; i < GS_MAX_TRACKERS && rule->flag[i]; i++)
        if (!*(const int *)(const void *)((const char *)f + rule->flag[i])) return 0;
    return 1;
}

static void act(gs_flight *f, int number) {
    const gs_rule *rule = &GS_RULE[number];
    gs_event event = rule->channel ? GS_TROUBLE[(int)f->channel[rule->channel - 1].trouble] : (gs_event){rule->kind, "", "", 0};
    /* Until the drives are on, a loss waits to see whether it lasts. */
    if (!event.kind || (rule->action != GS_NOTE && !f->commands.enabled)) return;
    event.message = rule->message;
    event.unit = rule->unit;
    f->rule[number].answered = 1;
    if (f->rule[number].times <= REPORTED_TIMES && ++f->rule[number].times <= REPORTED_TIMES) gs_report(f, event);
    if (rule->action == GS_SAFE_WITHOUT_UNIT || rule->action == GS_SAFE_WITHOUT_GIMBAL) {
        end_probe(f, rule->unit - 1);
        f->prober[rule->unit - 1].doubt->limit = INFINITY;
        gs_drive_isolate(f, rule->unit - 1, rule->action == GS_SAFE_WITHOUT_GIMBAL);
    }
    if (rule->action == GS_HALT) gs_halt(f, rule->message);
    else if (rule->action != GS_NOTE) gs_go_safe(f, rule->message);
}

void gs_protect(gs_flight *f) {
    int probing = 0;
    for (int i = 0; i < f->vehicle.units; i++) {
        if (f->prober[i].probing) go_on_probing(f, i);
        else if (f->monitor.changed && f->prober[i].doubt->raised) begin_probe(f, i);
        probing |= f->prober[i].probing;
    }
    const double signs_s = gs_review_signs(f), control_s = review_control(f);
    f->monitor.review_s = probing || !f->commands.enabled ? f->t : fmin(signs_s, control_s);
    f->monitor.changed = 0;
    for (int number = 0; number < GS_RULES && f->demand.mode != GS_MODE_STOPPED; number++) {
        const gs_rule *rule = &GS_RULE[number];
        if (is_raised(f, rule)) {
            if (!f->rule[number].answered) act(f, number);
        } else if (f->rule[number].answered && rule->cleared) {
            f->rule[number].answered = 0;
            if (f->rule[number].times <= REPORTED_TIMES) gs_report(f, (gs_event){"recovered", rule->cleared, "", rule->unit});
        }
    }
}
