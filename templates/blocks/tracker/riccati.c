/* The Newton direction under the active constraints, by a Riccati recursion.
 *
 * The cost to go is a quadratic in the state and the previous input. At each stage a free input is
 * minimised out, a fixed one is dropped, and a tied one stays: it is the previous input. */
#include "blocks/tracker/constraints.c"

/* Only the upper triangle of the Hessian is kept. */
struct cost_to_go {
    double hessian[NV][NV], gradient[NV];
};

INLINED double entry_of(const struct cost_to_go *to_go, int i, int j) {
    return i <= j ? to_go->hessian[i][j] : to_go->hessian[j][i];
}

INLINED void add_state_cost(struct cost_to_go *to_go, const struct sf_quadratic *quadratic, int k) {
    EACH (i, NZ) {
        to_go->gradient[i] += quadratic->gradient.at[i][k];
        to_go->hessian[i][i] += quadratic->diagonal.at[i][k];
    }
    to_go->hessian[AT_X][AT_Y] += quadratic->xy[k];
    to_go->hessian[AT_X][AT_PHI] += quadratic->x_phi[k];
    to_go->hessian[AT_Y][AT_PHI] += quadratic->y_phi[k];
}

/* H becomes F' H F. Without a tie into the next stage only the first NZ `rows` of H are not zero. */
INLINED void through_dynamics(struct cost_to_go *to_go, const struct sf_dynamics *dynamics, int k, int rows) {
    double half[NV][NV];
    EACH (c, NV) {
        EACH (i, NV) half[c][i] = EMPTY_SUM;
        EACH (r, NV) {
            if (r >= rows || SLOT[r][c] == ALWAYS_0) continue;
            EACH (i, NV) half[c][i] = plus_product(half[c][i], dynamics, k, r, c, entry_of(to_go, r, i));
        }
    }
    EACH (c, NV) {
        EACH (d, NV) to_go->hessian[c][d] = EMPTY_SUM;
        EACH (r, NV) {
            if (r >= rows || SLOT[r][c] == ALWAYS_0) continue;
            EACH (d, NV)
                if (d >= c)
                    to_go->hessian[c][d] = plus_product(to_go->hessian[c][d], dynamics, k, r, c, half[d][r]);
        }
    }
    pull_back(dynamics, k, rows, to_go->gradient);
}

INLINED void drop_variable(struct cost_to_go *to_go, int v) {
    to_go->gradient[v] = 0;
    EACH (i, NV) to_go->hessian[i][v] = to_go->hessian[v][i] = 0;
}

/* Minimises over variable v, among the first `count`. Returns what that takes off the cost. */
INLINED double eliminate(struct cost_to_go *to_go, int v, int count, double *offset, double *gain) {
    const double scale = -1 / to_go->hessian[v][v], slope = to_go->gradient[v];
    double column[NV], factor[NV];
    EACH (i, NV) {
        column[i] = entry_of(to_go, i, v);
        gain[i] = factor[i] = i < count && i != v ? scale * column[i] : 0;
    }
    *offset = scale * slope;
    EACH (i, NV) {
        if (i >= count || i == v) continue;
        to_go->gradient[i] += factor[i] * slope;
        EACH (j, NV)
            if (j >= i && j < count && j != v) to_go->hessian[i][j] += factor[i] * column[j];
    }
    drop_variable(to_go, v);
    /* Rounding can cost the Hessian its definiteness. The direction is then of no use. */
    return scale < 0 ? -0.5 * scale * slope * slope : HUGE_VAL;
}

/* `ties` says whether this stage or the next has a tied input. */
INLINED double riccati_stage(struct sf_solver *solver, struct cost_to_go *to_go, int k, int ties) {
    double decrease = EMPTY_SUM;
    add_state_cost(to_go, &solver->quadratic, k);
    through_dynamics(to_go, &solver->dynamics, k, ties ? NV : NZ);
    EACH (count, NU) {
        const int j = NU - 1 - count, v = NZ + j, role = solver->active.role[j][k];
        to_go->gradient[v] += solver->quadratic.gradient.at[v][k];
        to_go->hessian[v][v] += solver->quadratic.diagonal.at[v][k];
        if (role == FREE_INPUT)
            decrease +=
                eliminate(to_go, v, ties ? NV : v, &solver->policy.offset[k][j], solver->policy.gain[k][j]);
        else if (role == FIXED_INPUT || !ties)
            drop_variable(to_go, v);
    }
    return decrease;
}

/* The first stage from which on no input is tied. */
static int end_of_ties(const struct sf_active *active) {
    for (int k = NPAR; k > 0 && active->count > 0; k--)
        EACH (j, NU)
            if (active->role[j][k - 1] == TIED_INPUT) return k;
    return 0;
}

/* The backward pass. Returns the decrease that the quadratic model promises. */
static double find_policy(struct sf_solver *solver) {
    const int end = end_of_ties(&solver->active);
    struct cost_to_go to_go = {{{0}}, {0}};
    double decrease = 0;
    for (int k = NPAR - 1; k >= end; k--) decrease += riccati_stage(solver, &to_go, k, 0);
    for (int k = end - 1; k >= 0; k--) decrease += riccati_stage(solver, &to_go, k, 1);
    return decrease;
}

/* The forward pass: the changes that the policy makes to `point`, with its offsets scaled by `step`.
 * With `limits`, each input is clipped to them, and the feedback lets later inputs make up for that. */
INLINED void apply_policy(const struct sf_solver *solver, const struct sf_problem *limits, double step,
                          struct sf_plan *direction) {
    double change[NV] = {0}, previous[NU] = {0};
    for (int k = 0; k < NPAR; k++) {
        EACH (j, NU) {
            const int v = NZ + j, role = solver->active.role[j][k];
            if (role == FREE_INPUT) {
                double sum = step * solver->policy.offset[k][j];
                EACH (i, NV)
                    if (i != v) sum += solver->policy.gain[k][j][i] * change[i];
                change[v] = sum;
            } else if (role == FIXED_INPUT) {
                change[v] = 0;
            }
            if (limits) {
                previous[j] = allowed_input(limits, j, k, previous[j], solver->point.at[v][k] + change[v]);
                change[v] = previous[j] - solver->point.at[v][k];
            }
        }
        push_forward(&solver->dynamics, k, change);
        EACH (i, NV) direction->at[i][k] = change[i];
    }
}

/* Iterative refinement: solves again for what rounding left of the gradient at the direction's end. */
static void refine_direction(struct sf_solver *solver) {
    struct sf_quadratic *quadratic = &solver->quadratic;
    struct sf_plan *gradient = &quadratic->gradient, *d = &solver->direction;
    for (int k = 0; k < NPAR; k++) {
        const double x = d->at[AT_X][k], y = d->at[AT_Y][k], phi = d->at[AT_PHI][k];
        for (int i = 0; i < NV; i++) gradient->at[i][k] += quadratic->diagonal.at[i][k] * d->at[i][k];
        gradient->at[AT_X][k] += quadratic->xy[k] * y + quadratic->x_phi[k] * phi;
        gradient->at[AT_Y][k] += quadratic->xy[k] * x + quadratic->y_phi[k] * phi;
        gradient->at[AT_PHI][k] += quadratic->x_phi[k] * x + quadratic->y_phi[k] * y;
        for (int j = 0; j < NU; j++) solver->attempt.at[NZ + j][k] = solver->policy.offset[k][j];
    }
    find_policy(solver);
    for (int k = 0; k < NPAR; k++)
        for (int j = 0; j < NU; j++) solver->policy.offset[k][j] += solver->attempt.at[NZ + j][k];
}
