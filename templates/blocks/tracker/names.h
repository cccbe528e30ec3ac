/* Names for the positions in the tracker's vectors. */
#include "blocks/tracker/config.h"
#include "common/trigonometry.h"

enum { AT_X, AT_Y, AT_PHI, AT_V, AT_DELTA, AT_A = NZ };
enum { REF_X, REF_Y, REF_PHI, REF_V, REF_A, REF_DELTA, REF_BETA, REF_LEFT, REF_RIGHT, REF_COLUMNS };

/* The three driving modes are also kinds of segment. A stop line is a moving segment without speed. */
enum { STANDSTILL, FORWARD, REVERSE, STOP_LINE };
enum { TRAJECTORY, REGULAR_PATH, CIRCULAR_PATH };

/* Beyond this, a number is a fault of its sender. Its cube is still far from overflow. */
#define ABSURD 1e9
/* Unix time in milliseconds passes. */
#define ABSURD_TIME 1e15
