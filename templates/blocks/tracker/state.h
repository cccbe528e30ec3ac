/* What the tracker keeps. Callers only need its size. */
#include "blocks/tracker/sizes.h"

/* Arrays over stages are padded to whole vectors, and so that one may also start a stage later. */
#define SF_PADDED ((SF_NPAR + 7) / 8 * 8 + 1)

struct sf_tuning {
    double weight[SF_NZ + SF_NU]; /* Q, then R */
    double low[SF_NU], high[SF_NU], rate_low[SF_NU], rate_high[SF_NU];
    double penalty, tolerance;
};

/* One straight piece of the reference. Positions are relative to the root, along the global axes. */
struct sf_segment {
    double x, y, dx, dy; /* start and unit direction */
    double length;       /* zero where the vehicle waits */
    double distance;     /* along the path, from the root to the start */
    double to_stop;      /* from the start to the end of its run */
    double time;         /* at the end, after the stamp */
    double v, a, delta, beta;
    double left, right; /* of the vehicle */
    int kind;
};

struct sf_path {
    double stamp, root_x, root_y, length;
    unsigned long long fingerprint;
    int type, count;                      /* no segments: no reference yet */
    struct sf_segment segment[SF_NN + 1]; /* one more, to close the loop or to end it */
};

struct sf_progress {
    int segment, drivemode, recovering;
    double along;     /* from the segment's start */
    double held;      /* time in driving mode 0 */
    double stalled;   /* time at rest under a moving reference */
    double saturated; /* time with the steering rate at a bound */
};

/* Column k holds the input of stage k and the state that it leads to: rows are states, then inputs. */
struct sf_plan {
    double at[SF_NZ + SF_NU][SF_PADDED];
};

/* The optimal control problem of one step. Positions are relative to `origin`. */
struct sf_problem {
    struct sf_tuning tuning;
    double origin[SF_NZ], start[SF_NZ];
    double reference[9][SF_PADDED], cosine[SF_PADDED], sine[SF_PADDED];
    double lookback;
    double low[SF_NU][SF_PADDED], high[SF_NU][SF_PADDED]; /* the first rate limit is in the bounds of u0 */
};

/* What the last rollout passed through, and the derivatives along it. */
struct sf_dynamics {
    double start[SF_SUBSTEPS][SF_NZ][SF_PADDED];
    double slope[SF_SUBSTEPS][SF_NODES][SF_NZ][SF_PADDED];
    double kept[SF_SUBSTEPS][SF_NODES][SF_KEPT][SF_PADDED];
    double sensitivity[SF_SENSITIVITIES][SF_PADDED];
};

/* The cost around a plan. Its Hessian is diagonal but for x, y and phi, and for a barrier's
 * coupling of each input with the one before. */
struct sf_quadratic {
    struct sf_plan gradient, diagonal;
    double xy[SF_PADDED], x_phi[SF_PADDED], y_phi[SF_PADDED];
    double coupling[SF_NU][SF_PADDED];
    int coupled;
};

/* The active constraints: -1 at the lower limit, +1 at the upper, else 0. */
struct sf_active {
    double bound[SF_NU][SF_PADDED];
    double tie[SF_NU][SF_PADDED]; /* the rate limit against the stage before */
    int role[SF_NU][SF_PADDED];
    int any;
};

/* A free input changes by offset + gain * (the change of the state and of the other inputs). */
struct sf_policy {
    double offset[SF_NPAR][SF_NU], gain[SF_NPAR][SF_NU][SF_NZ + SF_NU];
    double scale[SF_NPAR][SF_NU]; /* the offset over the input's gradient */
};

struct sf_solver {
    struct sf_plan plan;               /* the best inputs so far, and their rollout */
    struct sf_plan point;              /* the iterate on the linearised model */
    struct sf_plan direction, attempt; /* of a line search */
    struct sf_dynamics dynamics;
    struct sf_quadratic quadratic;
    struct sf_active active;
    struct sf_policy policy;
    double multiplier[SF_NU][4][SF_PADDED]; /* of the interior-point method, for each limit */
};

typedef struct {
    struct sf_problem problem;
    struct sf_solver solver;
    struct sf_progress progress;
    double clock, last_input[SF_NU], predicted[SF_NZ];
    int has_state;
    int lost;      /* the vehicle is still to be searched for on the whole path */
    int displaced; /* it has jumped since the last such search */
    struct sf_path path;
} sf_state;
