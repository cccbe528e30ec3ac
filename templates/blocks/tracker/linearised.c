/* Solving the problem on the linearised model, with the true penalty and the hard limits. It is convex. */
#include "blocks/tracker/interior.c"

#define LONGEST_STEP 8.0 /* in Newton steps; the cautious curvature makes them short */
#define PATIENCE 3       /* blocked steps before the short cut through the interior */
#define FAR_OFF 0.01     /* such a step counts if it promised this share of the cost */
#define CLIPPED_TRIES 3
#define LEAST_CAUTION 1e-4

enum outcome { BROKE_DOWN, UNFINISHED, FINISHED };

static double find_direction(const struct sf_problem *problem, struct sf_solver *solver, double caution) {
    const double promised = find_policy(solver);
    for (int pass = 0;; pass++) {
        follow_policy(solver);
        if (pass == SET_MAXITERREF) return promised;
        if (pass > 0) expand_cost(problem, &solver->point, caution, &solver->quadratic);
        refine_direction(solver);
    }
}

/* A limit stops the step after `feasible` of its `wanted` length. Clipping the longer step can take on
 * many limits at once; where that does not pay, the step ends at the first. Returns the new cost. */
static double take_blocked_move(const struct sf_problem *problem, struct sf_solver *solver, double feasible,
                                double wanted) {
    move_plan(&solver->attempt, &solver->point, feasible, &solver->direction);
    const double plain_cost = cost_of(problem, &solver->attempt);
    for (int tries = 0; tries < CLIPPED_TRIES && wanted > feasible; tries++, wanted *= 0.3) {
        clip_policy(problem, solver, wanted, &solver->attempt);
        const double cost = cost_of(problem, &solver->attempt);
        if (cost < plain_cost * (1 - 1e-12)) {
            solver->point = solver->attempt;
            activate_limits(problem, solver, 0);
            return cost;
        }
    }
    move_plan(&solver->point, &solver->point, feasible, &solver->direction);
    activate_limits(problem, solver, 1);
    return plain_cost;
}

/* Moves `point` from the plan to the optimum, and `cost` with it. Decreases below `negligible` are left. */
static enum outcome solve_linearised(const struct sf_problem *problem, struct sf_solver *solver,
                                     double negligible, double *cost) {
    const double first_cost = *cost;
    double caution = 1;
    int blocked_steps = 0, unblocked = 0,
        settled = 0; /* settled: at the minimum under the active constraints */
    solver->point = solver->plan;
    activate_limits(problem, solver, 0);
    for (int round = 0;; round++) {
        if (settled && !solver->active.any) return FINISHED;
        expand_cost(problem, &solver->point, caution, &solver->quadratic);
        const int released = unblocked && solver->active.any && release_limits(problem, solver);
        if (settled && !released) return FINISHED;
        if (round > SET_MAXPROJ) return UNFINISHED;

        const double promised = find_direction(problem, solver, caution);
        if (!is_number(promised)) return BROKE_DOWN;
        if (promised <= 1e-9 * negligible) { /* the direction is rounding noise */
            if (released) return FINISHED;
            unblocked = settled = 1;
            continue;
        }
        int exact;
        const double wanted = best_length(problem, solver, promised, 0, LONGEST_STEP, &exact);
        const double feasible = feasible_length(problem, solver, wanted);
        unblocked = feasible == wanted;
        if (unblocked) {
            move_plan(&solver->point, &solver->point, wanted, &solver->direction);
            *cost = cost_of(problem, &solver->point);
        } else {
            *cost = take_blocked_move(problem, solver, feasible, wanted);
            if (promised > FAR_OFF * *cost && ++blocked_steps == PATIENCE &&
                round + MOST_INTERIOR_ROUNDS < SET_MAXPROJ)
                round += cross_interior(problem, solver, cost);
        }
        /* While the plan still changes much, the next linearisation would undo the last digits anyway. */
        settled =
            unblocked && (exact || promised * wanted <= greater(negligible, 1e-3 * (first_cost - *cost)));
        caution = clamped(caution * (wanted >= 1 ? 0.1 : wanted < 0.5 ? 10 : 1), LEAST_CAUTION, 1);
    }
}
