"""The multi-modal highway planner (Adajania et al., 2022). Its plan is a reference for the tracker."""

from sfbuild.blocks import LAYOUT
from sfbuild.late import late_names

__getattr__ = late_names(__name__, LAYOUT)
