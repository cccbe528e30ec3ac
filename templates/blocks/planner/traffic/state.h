#include "blocks/planner/sizes.h"

/* The traffic keeps nothing between steps, but C has no empty struct. */
typedef struct {
    double unused;
} sf_state;
