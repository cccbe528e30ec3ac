/* The hard limits on the inputs, and the set of those that are active.
 *
 * An active rate limit ties an input to the one before. Tied inputs form a chain that moves as one, or
 * not at all if a bound is active in it. A chain takes one bound at most, so the active constraints stay
 * independent and their multipliers unique. */
#include "blocks/tracker/linearise.c"

enum { FREE_INPUT, TIED_INPUT, FIXED_INPUT };

#define TIGHT 1e-11 /* this close to a limit is on it */

struct interval {
    double low, high;
};

INLINED struct interval bounds_of(const struct sf_problem *problem, int j, int k) {
    const struct interval bounds = {k > 0 ? problem->tuning.low[j] : problem->first_low[j],
                                    k > 0 ? problem->tuning.high[j] : problem->first_high[j]};
    return bounds;
}

INLINED struct interval changes_of(const struct sf_problem *problem, int j) {
    const struct interval changes = {problem->tuning.rate_low[j] * SET_DT,
                                     problem->tuning.rate_high[j] * SET_DT};
    return changes;
}

/* The first rate limit is a bound on u0. Where new bounds are out of its reach, they win. */
static int limit_first_input(struct sf_problem *problem, const double *last_input) {
    int overridden = 0;
    EACH (j, NU) {
        const double low = problem->tuning.low[j], high = problem->tuning.high[j];
        const struct interval changes = changes_of(problem, j);
        overridden |=
            last_input[j] + changes.low > high + TIGHT || last_input[j] + changes.high < low - TIGHT;
        problem->first_low[j] = clamped(last_input[j] + changes.low, low, high);
        problem->first_high[j] = clamped(last_input[j] + changes.high, low, high);
    }
    return overridden * SF_RATE_OVERRIDDEN;
}

/* The nearest value to u that input j may take at stage k after `previous`. NaN becomes a limit. */
INLINED double allowed_input(const struct sf_problem *problem, int j, int k, double previous, double u) {
    const struct interval bounds = bounds_of(problem, j, k), changes = changes_of(problem, j);
    u = clamped(u, bounds.low, bounds.high);
    return k > 0 ? clamped(u, previous + changes.low, previous + changes.high) : u;
}

static void make_feasible(const struct sf_problem *problem, struct sf_plan *plan) {
    double u[NU] = {0};
    for (int k = 0; k < NPAR; k++)
        EACH (j, NU) plan->at[NZ + j][k] = u[j] = allowed_input(problem, j, k, u[j], plan->at[NZ + j][k]);
}

/* Which limit x is on, not counting one that `motion` takes it away from. */
INLINED int side_of(double x, struct interval limits, double motion) {
    if (x >= limits.high - TIGHT && motion >= 0) return 1;
    return x <= limits.low + TIGHT && motion <= 0 ? -1 : 0;
}

static void assign_roles(struct sf_active *active) {
    active->count = 0;
    for (int j = 0; j < NU; j++) {
        for (int k = 0, head = 0, bounded = 0; k < NPAR; k++) {
            if (bounded && active->bound[j][k]) active->tie[j][k] = 0;
            if (!active->tie[j][k]) head = k, bounded = 0;
            active->role[j][k] = bounded ? FIXED_INPUT : active->tie[j][k] ? TIED_INPUT : FREE_INPUT;
            active->count += active->tie[j][k] || active->bound[j][k];
            if (active->bound[j][k]) {
                bounded = 1;
                for (int i = head; i <= k; i++) active->role[j][i] = FIXED_INPUT;
            }
        }
    }
}

/* Activates the limits that the plan is on, but for those that `direction`, if given, leaves. */
INLINED void activate_limits(const struct sf_problem *problem, const struct sf_plan *plan,
                             const struct sf_plan *direction, struct sf_active *active) {
    for (int j = 0; j < NU; j++) {
        const double *u = plan->at[NZ + j], *d = direction ? direction->at[NZ + j] : NULL;
        for (int k = 0; k < NPAR; k++) {
            const int tie =
                k > 0 ? side_of(u[k] - u[k - 1], changes_of(problem, j), d ? d[k] - d[k - 1] : 0) : 0;
            active->bound[j][k] = (signed char)side_of(u[k], bounds_of(problem, j, k), d ? d[k] : 0);
            active->tie[j][k] = (signed char)tie;
        }
    }
    assign_roles(active);
}

INLINED double step_within(double step, double x, double motion, struct interval limits) {
    if (motion > 0 && x + step * motion > limits.high) return greater((limits.high - x) / motion, 0);
    if (motion < 0 && x + step * motion < limits.low) return greater((limits.low - x) / motion, 0);
    return step;
}

/* `step`, or less where a limit blocks the way. */
static double feasible_length(const struct sf_problem *problem, const struct sf_plan *plan,
                              const struct sf_plan *direction, double step) {
    for (int j = 0; j < NU; j++) {
        const double *u = plan->at[NZ + j], *d = direction->at[NZ + j];
        for (int k = 0; k < NPAR; k++) {
            step = step_within(step, u[k], d[k], bounds_of(problem, j, k));
            if (k > 0) step = step_within(step, u[k] - u[k - 1], d[k] - d[k - 1], changes_of(problem, j));
        }
    }
    return step;
}

/* The cost's total derivative by each input, through all later states. */
static void input_gradients(const struct sf_solver *solver, struct sf_plan *total) {
    double adjoint[NV] = {0};
    for (int k = NPAR - 1; k >= 0; k--) {
        EACH (i, NZ) adjoint[i] += solver->quadratic.gradient.at[i][k];
        pull_back(&solver->dynamics, k, NZ, adjoint);
        EACH_FROM (i, NZ, NV) total->at[i][k] = adjoint[i] + solver->quadratic.gradient.at[i][k];
    }
}

/* The multipliers in the chain from `first` up to `end` are running sums of the gradient: a tie holds
 * back the part of the chain on its side away from the bound, and the bound holds the whole. */
static int release_in_chain(const struct sf_problem *problem, struct sf_active *active, int j, int first,
                            int end, const double *gradient) {
    double whole = 0, before = 0;
    int bound_at = first, released = 0;
    for (int k = first; k < end; k++) {
        whole += gradient[k];
        if (active->bound[j][k]) bound_at = k;
    }
    for (int k = first; k < end; k++) {
        const double pull = k <= bound_at ? -before : whole - before;
        if (active->tie[j][k] * pull > SET_DUALTOL) active->tie[j][k] = 0, released = 1;
        before += gradient[k];
    }
    const struct interval bounds = bounds_of(problem, j, bound_at);
    if (active->bound[j][bound_at] * whole > SET_DUALTOL && bounds.high - bounds.low > TIGHT)
        active->bound[j][bound_at] = 0, released = 1;
    return released;
}

/* Releases every constraint whose multiplier is negative. Returns whether there was one. */
static int release_limits(const struct sf_problem *problem, struct sf_solver *solver) {
    struct sf_active *active = &solver->active;
    int released = 0;
    input_gradients(solver, &solver->attempt);
    for (int j = 0; j < NU; j++) {
        for (int first = 0, end = 1; end <= NPAR; end++) {
            if (end < NPAR && active->tie[j][end]) continue;
            if (end > first + 1 || active->bound[j][first])
                released |= release_in_chain(problem, active, j, first, end, solver->attempt.at[NZ + j]);
            first = end;
        }
    }
    if (released) assign_roles(active);
    return released;
}
