"""Linear-quadratic MPC with sensitivity updates (J. Phys.: Conf. Ser. 2514, 012008, 2023)."""

from sfbuild.late import late_names

__getattr__ = late_names(
    __name__,
    {
        "SETTINGS": "settings",
        "design": "codegen",
        "Reference": "python.controller",
        "validate": "checks",
        "check_run": "checks",
        "sample_run": "cases",
        "run_settings": "sim.scenarios",
        "simulate": "sim.loop",
    },
)
