"""Linear-quadratic MPC with sensitivity updates (J. Phys.: Conf. Ser. 2514, 012008, 2023)."""

from sfbuild.blocks import LAYOUT
from sfbuild.late import late_names

__getattr__ = late_names(__name__, LAYOUT)
