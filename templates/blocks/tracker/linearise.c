/* The derivatives [A B] of each stage's next state by its state and input, along the last rollout. */
#include "blocks/tracker/rollout.c"

/* The model's Jacobian at each node of a substep. */
struct node_jacobians {
    lanes entry[NODES][ENTRIES];
#if IMPLICIT_METHOD
    lanes newton[NZ][2 * NZ];
#endif
};

/* Differentiates one Runge-Kutta substep: `change` is the derivative of the state by variable c. */
INLINED void carry_through_substep(struct node_jacobians *jacobians, int c, lanes *change) {
    lanes slope[NODES][NZ];
    EACH (node, NODES) {
        lanes at[NZ];
        EACH (i, NZ) {
            at[i] = change[i];
            slope[node][i] = splat(EMPTY_SUM);
            EACH (r, NODES)
                if (r < node && RK_MATRIX[node][r] != 0 && SLOT[i][c] >= 0)
                    at[i] += STEP_LENGTH * RK_MATRIX[node][r] * slope[r][i];
        }
        EACH (e, ENTRIES) {
            const int i = ENTRY_ROW[e], j = ENTRY_COLUMN[e];
            if (SLOT[j][c] == ALWAYS_1) slope[node][i] += jacobians->entry[node][e];
            if (j < NZ && SLOT[j][c] >= 0) slope[node][i] += jacobians->entry[node][e] * at[j];
        }
    }
#if IMPLICIT_METHOD
    solve_newton_system(jacobians->newton, slope[NODES - 1]);
#endif
    EACH (i, NZ)
        EACH (node, NODES)
            if (RK_WEIGHT[node] != 0 && SLOT[i][c] >= 0)
                change[i] += STEP_LENGTH * RK_WEIGHT[node] * slope[node][i];
}

INLINED void differentiate_substep(struct sf_dynamics *dynamics, const struct sf_plan *plan, int k,
                                   int substep) {
    struct node_jacobians jacobians;
    EACH (node, NODES) {
        lanes at[NV];
        load_node(dynamics, plan, k, substep, node, GROUPS, at);
        model_jacobian(at, at + NZ, jacobians.entry[node]);
    }
#if IMPLICIT_METHOD
    invert_newton_matrix(jacobians.entry[NODES - 1], jacobians.newton);
#endif
    EACH (c, NV) {
        lanes change[NZ];
        EACH (i, NZ) {
            const int carried = substep > 0 && SLOT[i][c] >= 0;
            change[i] =
                carried ? lanes_load(&dynamics->sensitivity[SLOT[i][c]][k]) : splat(i == c ? 1 : EMPTY_SUM);
        }
        carry_through_substep(&jacobians, c, change);
        EACH (i, NZ)
            if (SLOT[i][c] >= 0) lanes_store(&dynamics->sensitivity[SLOT[i][c]][k], change[i]);
    }
}

static void linearise_exactly(struct sf_dynamics *dynamics, const struct sf_plan *plan) {
    EACH_LANES (k, NPAR)
        for (int substep = 0; substep < SUBSTEPS; substep++)
            differentiate_substep(dynamics, plan, k, substep);
}

/* The paper's way: forward differences on the discrete model. */
static void linearise_by_differences(struct sf_dynamics *dynamics, const struct sf_plan *plan,
                                     double difference) {
    for (int k = 0; k < NPAR; k++) {
        for (int c = 0; c < NV; c++) {
            double at[NV];
            for (int i = 0; i < NV; i++) at[i] = i < NZ ? dynamics->start[0][i][k] : plan->at[i][k];
            at[c] += difference;
            advance(at, at + NZ);
            for (int i = 0; i < NZ; i++)
                if (SLOT[i][c] >= 0)
                    dynamics->sensitivity[SLOT[i][c]][k] = (at[i] - plan->at[i][k]) / difference;
        }
    }
}

/* sum + F[r][c] * x for F = [A B; 0 I] of stage k. It costs nothing where F is always zero. */
INLINED double plus_product(double sum, const struct sf_dynamics *dynamics, int k, int r, int c, double x) {
    if (SLOT[r][c] == ALWAYS_0) return sum;
    return SLOT[r][c] == ALWAYS_1 ? sum + x : sum + dynamics->sensitivity[SLOT[r][c]][k] * x;
}

/* The next state's change, from the changes of this stage's state and input in `change`. In place. */
INLINED void push_forward(const struct sf_dynamics *dynamics, int k, double *change) {
    double next[NZ];
    EACH (r, NZ) {
        next[r] = EMPTY_SUM;
        EACH (c, NV) next[r] = plus_product(next[r], dynamics, k, r, c, change[c]);
    }
    EACH (r, NZ) change[r] = next[r];
}

/* A gradient by the first `rows` of (next state, input), as one by this stage's state and input. In place. */
INLINED void pull_back(const struct sf_dynamics *dynamics, int k, int rows, double *gradient) {
    double earlier[NV];
    EACH (c, NV) {
        earlier[c] = EMPTY_SUM;
        EACH (r, NV)
            if (r < rows) earlier[c] = plus_product(earlier[c], dynamics, k, r, c, gradient[r]);
    }
    EACH (c, NV) gradient[c] = earlier[c];
}
