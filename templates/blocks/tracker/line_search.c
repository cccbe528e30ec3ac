/* The exact line search on the linearised model. */
#include "blocks/tracker/barrier.c"
#include "blocks/tracker/cost.c"

#define LINE_SEARCH_TRIES 12

/* The step, up to `longest`, to the lowest cost along the direction: Newton's method on the slope, inside a
 * bracket. `exact` says that the quadratic model held all the way. */
static double best_length(const struct sf_problem *problem, const struct sf_solver *solver, double promised,
                          double barrier, double longest, int *exact) {
    double low = 0, high = longest, step = lesser(1, longest);
    for (int tries = 0; tries < LINE_SEARCH_TRIES; tries++) {
        double curvature, slope = slope_along(problem, &solver->point, &solver->direction, step, &curvature);
        if (barrier > 0) slope += barrier_slope(problem, solver, barrier, step, &curvature);
        *exact = tries == 0 && fabs(slope) <= 1e-7 * promised;
        if (fabs(slope) <= (barrier > 0 ? 0.5 : 0.05) * promised || (slope < 0 && step == longest))
            return step;
        *(slope < 0 ? &low : &high) = step;
        step -= slope / curvature;
        if (!(step > low && step < high)) step = low > 0 ? (low + high) / 2 : high / 8;
    }
    return low > 0 ? low : step;
}
