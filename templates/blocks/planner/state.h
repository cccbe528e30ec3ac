/* All that the block remembers, and its working memory. Treat it as opaque. */
#include "blocks/planner/sizes.h"

#define SF_BATCH ((SF_GOALS + 7) / 8 * 8)      /* the goals, filled up to whole vector registers */
#define SF_PIECES 4                            /* most ellipses along one vehicle */
#define SF_OBSTACLES (2 * SF_PIECES * SF_CARS) /* one that changes lanes counts twice */

/* A vehicle or a piece of one, grown by the ego's size. x counts from the ego. */
struct sf_obstacle {
    double x, y, vx, vy, last_y;  /* it moves sideways as far as last_y */
    double braking, braking_time; /* it brakes so hard for so long, and then keeps its speed */
    double length, width;         /* half of those of the rectangle that the ego's centre must stay out of */
    double a, b, offset;          /* its ellipse: the half axes, and how far ahead of x the centre is */
    double rank;
    int is_follower; /* behind the ego in its lane, and so the one who has to keep the distance */
};

struct sf_road {
    double right, lane_width; /* the first is the y of the rightmost lane's centre */
    int lanes;
};

/* One step's problem. y counts from the ego too. */
struct sf_scene {
    double origin[2], heading, yaw_rate, sideslip, speed, velocity[2], acceleration[2];
    struct sf_road road;
    double low, high, top_speed, wanted_speed, last_goal;
    int lane, count;
    struct sf_obstacle obstacle[SF_OBSTACLES];
    double slot[SF_POINTS][SF_SLOTS][2], slot_scale[SF_SLOTS][2]; /* centres over half axes; 1 / half axes */
};

/* The goal is the last index throughout, so that neighbouring goals fill a vector register. */
struct sf_batch {
    double goal[2][SF_BATCH], curve[2][SF_ORDER][SF_BATCH];
    double cost[SF_BATCH], intrusion[SF_BATCH], is_valid[SF_BATCH], is_passable[SF_BATCH];
    double velocity[SF_HEADING_POINTS][2][8], speed[SF_HEADING_POINTS][8]; /* of the heading steps */
    double sideslip[SF_HEADING_POINTS][8], sine[SF_HEADING_POINTS][8], course[SF_HEADING_POINTS][8];
};

/* A point of a plan. */
struct sf_node {
    double t, position[2], course, speed, acceleration, curvature;
};

/* A row of the traffic as it was last seen. The braking is negative until it has been seen twice. */
struct sf_sighting {
    double x, y, vx, vy, braking;
    int is_there;
};

typedef struct {
    struct sf_node plan[SF_POINTS];
    struct sf_sighting seen[2][SF_CARS]; /* in this step and in the last */
    struct sf_scene scene;
    struct sf_batch batch;
    struct sf_road road; /* the last valid one, like vcruise */
    double clock, vcruise;
    double expected[5], acceleration, last_goal; /* of the last plan, one sample on */
    int has_state, has_vcruise;
} sf_state;
