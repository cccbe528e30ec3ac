"""The tracker: nonlinear MPC that follows a path or trajectory (Schildbach and Pflughaupt, 2025)."""

from sfbuild.blocks import LAYOUT
from sfbuild.late import late_names

__getattr__ = late_names(__name__, LAYOUT)
