"""The multi-modal highway planner (Adajania et al., 2022). Its plan is a reference for the tracker."""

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
