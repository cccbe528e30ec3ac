"""Not a car: a gantry crane moves its load by 10 m, within limits on its speed and on the swing.

python examples/crane.py out
"""

import sys

import numpy as np
from scipy.integrate import solve_ivp

import sfbuild

ROPE, GRAVITY, DT, HORIZON = 5.0, 9.81, 0.2, 60
MOST_SPEED, MOST_SWING, MOST_ACCELERATION = 1.5, 0.05, 0.8


def crane(_, x, acceleration):
    """The trolley's position and speed, and the rope's angle and its rate."""
    return [x[1], acceleration, x[3], -(GRAVITY * np.sin(x[2]) + acceleration * np.cos(x[2])) / ROPE]


def move(folder):
    limits = np.array([np.inf, MOST_SPEED, MOST_SWING, np.inf])
    problem = sfbuild.lq_problem(
        A=[[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, -GRAVITY / ROPE, 0]],
        B=[0, 1, 0, -1 / ROPE],
        Q=[1, 0, 20, 20],
        R=1,
        Npar=HORIZON,
        dt=DT,
        method="zoh",
        xmin=-limits,
        xmax=limits,
        umin=-MOST_ACCELERATION,
        umax=MOST_ACCELERATION,
    )
    problem.g[0, :4] = np.inf  # the measured state may be a hair beyond its limits, and cannot be changed
    sfbuild.build(folder, block="lqmpc", name="crane", nx=4, nu=1, nc=problem.g.shape[1], Npar=HORIZON, dt=DT)
    mpc, states = sfbuild.load(folder), [np.array([-10.0, 0, 0, 0])]
    for _ in range(100):
        out = mpc.step(states[-1], *problem)
        states.append(solve_ivp(crane, (0, DT), states[-1], args=tuple(out.u0), rtol=1e-9).y[:, -1])
    return np.array(states)


if __name__ == "__main__":
    x = move(sys.argv[1] if len(sys.argv) > 1 else "out")
    print(
        f"{abs(x[-1, 0]):.3f} m from the goal; at most {x[:, 1].max():.2f} m/s, {abs(x[:, 2]).max():.3f} rad"
    )
