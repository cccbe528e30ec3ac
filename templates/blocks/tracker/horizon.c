/* The reference values for each stage of the horizon. */
#include "blocks/tracker/constraints.c"
#include "blocks/tracker/modes.c"
#include "blocks/tracker/pace.c"

#define NO_CORRIDOR 1e3

/* The speed that the reference asks for at a place. A start has none of its own, only an acceleration. */
INLINED double cruising_speed(const struct sf_path *path, struct place place, double catch_up) {
    const struct sf_segment *segment = &path->segment[place.segment];
    const double gain = segment->a * SET_DT, gain_squared = gain * gain;
    double v = segment->v;
    if (v == 0) v = sqrt(2 * segment->a * greater(place.along, 0) + gain_squared);
    if (path->type != TRAJECTORY) return v;
    return v + clamped(catch_up, -SET_MAXREFVELMOD * v, SET_MAXREFVELMOD * v);
}

static double catch_up_speed(const struct sf_path *path, const struct sf_progress *progress, double t) {
    if (path->type != TRAJECTORY) return 0;
    const double reached = path->segment[progress->segment].distance + progress->along;
    return (scheduled_distance(path, t - path->stamp) - reached) / SET_CUPTIME;
}

/* All but the speed, the acceleration and the heading, of which it leaves the cosine and sine. */
INLINED void refer_to_place(struct sf_problem *problem, int k, const struct sf_path *path, struct place place,
                            double sign) {
    const struct sf_segment *segment = &path->segment[place.segment];
    problem->reference[REF_X][k] =
        (path->root_x - problem->origin[AT_X]) + segment->x + place.along * segment->dx;
    problem->reference[REF_Y][k] =
        (path->root_y - problem->origin[AT_Y]) + segment->y + place.along * segment->dy;
    problem->cosine[k] = sign * segment->dx;
    problem->sine[k] = sign * segment->dy;
    problem->reference[REF_DELTA][k] = segment->delta;
    problem->reference[REF_BETA][k] = segment->beta;
    problem->reference[REF_LEFT][k] = segment->left;
    problem->reference[REF_RIGHT][k] = segment->right;
}

/* The headings run on from the measured one, whatever multiple of a turn that carries. */
static void refer_to_headings(struct sf_problem *problem) {
    double *heading = problem->reference[REF_PHI], previous = problem->start[AT_PHI], turns = 0;
    EACH_LANES (k, NPAR)
        lanes_store(&heading[k], lanes_atan2(lanes_load(&problem->sine[k]), lanes_load(&problem->cosine[k])));
    for (int k = 0; k < NPAR; k++) {
        if (fabs(heading[k] + turns - previous) >= HALF_TURN)
            turns = 2 * HALF_TURN * floor((previous - heading[k]) / (2 * HALF_TURN) + 0.5);
        previous = heading[k] += turns;
    }
}

/* Points along the current run, spaced by a speed that the vehicle can reach. With `stop_now` it brakes
 * as for a stop that it has already missed: fully, and steering on. */
static void refer_to_path(struct sf_problem *problem, const struct sf_path *path,
                          const struct sf_progress *progress, double t, int stop_now) {
    const struct ability can = ability_in(&problem->tuning, progress->drivemode);
    const double sign = progress->drivemode == REVERSE ? -1 : 1;
    const double to_stop = stop_now ? -ENDLESS : path->segment[progress->segment].to_stop;
    const double catch_up = catch_up_speed(path, progress, t);
    struct place place = {progress->segment, progress->along};
    double speed = greater(sign * problem->start[AT_V], 0), ahead = place.along;
    double cruise = cruising_speed(path, place, catch_up);
    for (int k = 0; k < NPAR; k++) {
        const double limit = to_stop < ENDLESS ? stopping_speed(&can, speed, to_stop - ahead) : ENDLESS;
        const double next = approach(&can, speed, lesser(cruise, limit));
        ahead += (speed + next) * (SET_DT / 2);
        place = place_ahead(path, progress->segment, ahead, place.segment);
        cruise = cruising_speed(path, place, catch_up);
        refer_to_place(problem, k, path, place, sign);

        double v = cruise, a = path->segment[place.segment].a;
        if (limit < cruise) {
            v = greater(next, limit);
            a = lesser((next - speed) / SET_DT, 0);
        } else if (a < 0) {
            a = -eased_braking(&can, -a, speed);
        }
        problem->reference[REF_V][k] = sign * v;
        problem->reference[REF_A][k] = sign * a;
        speed = next;
    }
    refer_to_headings(problem);
}

/* The model's own course as it brakes to rest. It starts from the measured pose, so noise on that pose
 * makes no error, and a waiting vehicle neither creeps nor steers. */
static void refer_to_rest(struct sf_problem *problem, double delta) {
    double z[NZ], u[NU] = {0};
    memcpy(z, problem->start, sizeof z);
    for (int k = 0; k < NPAR; k++) {
        u[0] = allowed_input(problem, 0, k, u[0], braking_acceleration(&problem->tuning, z[AT_V]));
        advance_if_usable(z, u);
        const double row[REF_COLUMNS] = {z[AT_X], z[AT_Y], z[AT_PHI],   z[AT_V],    u[0],
                                         delta,   0,       NO_CORRIDOR, NO_CORRIDOR};
        EACH (c, REF_COLUMNS) problem->reference[c][k] = row[c];
        problem->cosine[k] = cos(z[AT_PHI]);
        problem->sine[k] = sin(z[AT_PHI]);
    }
}
