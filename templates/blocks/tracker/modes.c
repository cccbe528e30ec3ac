/* Going from run to run: arriving, waiting, and changing gear. */
#include "blocks/tracker/localise.c"

/* A run ends for a vehicle at rest with this much left: a second's creep. */
#define ARRIVED (SET_VSTILL * 1.0)
#define NEARLY_ARRIVED (10 * ARRIVED)
#define STALL_TIME 2.0
#define ROLLING (5 * SET_VSTILL) /* above this, a vehicle that should hold is not just measured badly */

INLINED int at_rest(double v) { return fabs(v) <= SET_VSTILL; }
INLINED int gear_for(double v) { return at_rest(v) ? STANDSTILL : v > 0 ? FORWARD : REVERSE; }

/* Times are sums of samples, so an exact comparison would depend on rounding. */
INLINED int has_lasted(double elapsed, double duration) { return elapsed >= duration - 1e-9; }

static int wait_is_over(const struct sf_progress *progress, const struct sf_path *path, int i, double t) {
    if (path->type == TRAJECTORY) return has_lasted(t - path->stamp, path->segment[i].time);
    return path->segment[i].kind == STANDSTILL && has_lasted(progress->held, SET_STILLTIME);
}

/* The search finds only moving segments. A vehicle that stands where a run begins may still have to wait. */
static void return_to_wait(struct sf_progress *progress, const struct sf_path *path) {
    int i = progress->segment, waits = 0;
    double behind = progress->along;
    for (int seen = 0; seen < path->count && behind < NEARLY_ARRIVED; seen++) {
        if (i == 0 && path->type != CIRCULAR_PATH) break;
        i = previous_index(path, i);
        if (!is_moving(&path->segment[i])) {
            progress->segment = i;
            waits = 1;
        } else if (waits || !run_goes_on(path, progress->segment, i)) {
            break;
        }
        behind += path->segment[i].length;
    }
}

static int has_arrived(const struct sf_progress *progress, const struct sf_path *path, double v) {
    /* Friction or a slope can leave a real car a little short. That must not block the next run. */
    const double tolerance = has_lasted(progress->stalled, STALL_TIME) ? NEARLY_ARRIVED : ARRIVED;
    return at_rest(v) && path->segment[progress->segment].to_stop - progress->along <= tolerance;
}

static void leave_run(struct sf_progress *progress, const struct sf_path *path) {
    const int first = progress->segment;
    for (int seen = 0; seen < path->count && run_goes_on(path, first, progress->segment); seen++)
        progress->segment = next_index(path, progress->segment);
}

/* Moves `progress` on to the segment that applies now. */
static void follow_path(struct sf_progress *progress, const struct sf_path *path, const double *z, double t,
                        int lost) {
    const struct pose pose = pose_on(path, z);
    const int holding = progress->drivemode == STANDSTILL && at_rest(z[AT_V]);
    if (lost) {
        localise_anywhere(progress, path, &pose);
        if (holding && is_moving(&path->segment[progress->segment])) return_to_wait(progress, path);
    } else if (is_moving(&path->segment[progress->segment])) {
        localise_nearby(progress, path, &pose);
    }
    const int before = progress->segment;
    if (is_moving(&path->segment[before]) && has_arrived(progress, path, z[AT_V])) leave_run(progress, path);
    for (int seen = 0; seen < path->count && holding; seen++) {
        if (is_moving(&path->segment[progress->segment])) break;
        if (!wait_is_over(progress, path, progress->segment, t)) break;
        progress->segment = next_index(path, progress->segment);
    }
    if (progress->segment != before && is_moving(&path->segment[progress->segment]))
        localise_nearby(progress, path, &pose);
}

/* Between forward and reverse, the driving mode passes through standstill, and only at rest. */
static void shift_gear(struct sf_progress *progress, int wanted, double v) {
    if (progress->drivemode != STANDSTILL) {
        if (progress->drivemode != wanted && at_rest(v)) progress->drivemode = STANDSTILL;
    } else if (at_rest(v)) {
        progress->drivemode = wanted;
    } else if (gear_for(v) == wanted || fabs(v) > ROLLING) {
        progress->drivemode = gear_for(v);
    }
    progress->held = progress->drivemode == STANDSTILL ? progress->held + SET_DT : 0;
}

static int watch_for_stall(struct sf_progress *progress, double v, double reference_v) {
    const int stuck = progress->drivemode != STANDSTILL && at_rest(v) && !at_rest(reference_v);
    progress->stalled = stuck ? progress->stalled + SET_DT : 0;
    return has_lasted(progress->stalled, STALL_TIME) * SF_STALLED;
}
