"""From settings and a model file to what the tracker's templates print."""

from collections.abc import Mapping
from typing import Any

import sympy

from sfbuild.blocks import Design, Unit
from sfbuild.blocks.tracker import vehicle
from sfbuild.blocks.tracker.accuracy import accurate_steps, integration_warning
from sfbuild.blocks.tracker.demo import describe_demo
from sfbuild.blocks.tracker.ports import interface_for, plant_interface
from sfbuild.blocks.tracker.settings import SETTINGS
from sfbuild.blocks.tracker.structure import Structure, analyse
from sfbuild.blocks.tracker.tableaux import TABLEAUX
from sfbuild.blocks.tracker.tuning import tuning_settings
from sfbuild.errors import InputError, suggest
from sfbuild.model.ccode import statements
from sfbuild.model.geometry import Geometry, measure
from sfbuild.model.reader import read_model
from sfbuild.model.symbolic import SymbolicModel
from sfbuild.model.tree import Model
from sfbuild.settings import Given

MOST_UNROLLED = 12  # states and inputs; the unrolled Riccati step grows with the cube
_NOT_CONSTANTS = ("name", "model", "Npar", "Nn", "intmethod", "supnds", "statelimits")  # these shape the code


def design(settings: Mapping[str, Any], given: Mapping[str, Given]) -> Design:
    model = read_model(settings["model"])
    for name in settings["statelimits"]:
        if name not in model.states:
            raise InputError(
                f"{given['statelimits'].where}: {name!r} is not a state; {suggest(name, model.states)}"
            )
    geometry, warnings = measure(model), []
    if geometry is None:
        geometry = Geometry()
        warnings.append(
            f"{model.file_name}: the model does not turn left at 0.5 m/s with delta = 0.2, so its size is "
            f"unknown and a wheelbase of {geometry.wheelbase} m is assumed; check dot(phi), or set lookback"
        )
    automatic = {}
    if settings["lookback"] is None:
        automatic["lookback"] = round(max(geometry.rear + geometry.wheelbase / 2, 0.0), 4)
    settings = {**settings, **automatic}
    if warning := integration_warning(model, geometry, settings):
        warnings.append(warning)
    symbolic = SymbolicModel(model)
    context = _context(settings, model, symbolic) | {"geometry": geometry}
    plant = {
        "model": model,
        "steps": accurate_steps(model, geometry, settings["dt"]),
        "rates": statements(
            model, symbolic, [(f"rate[{i}]", rate) for i, rate in enumerate(symbolic.rates)], "library"
        ),
    }
    units = [
        Unit("blocks/tracker", interface_for(settings, model.states, model.inputs), context),
        Unit("blocks/tracker/plant", plant_interface(settings, model.states, model.inputs), plant),
    ]
    return Design(units, automatic, vehicle.record(model, geometry), describe_demo(model), warnings)


def _context(settings: Mapping[str, Any], model: Model, symbolic: SymbolicModel) -> dict[str, Any]:
    tableau = TABLEAUX[settings["intmethod"]]
    structure = analyse(model, tableau.implicit)
    limits = [settings["statelimits"].get(name, [0.0, 0.0]) for name in model.states]
    Q, R, Ucon, penalty, tolerance = (setting.default for setting in tuning_settings(model))
    return _equations(model, symbolic, structure, tableau.implicit) | {
        "settings": settings,
        "constants": [setting for setting in SETTINGS if setting.name not in _NOT_CONSTANTS],
        "model": model,
        "tableau": tableau,
        "structure": structure,
        "unroll": len(model.states) + len(model.inputs) <= MOST_UNROLLED,
        "limited": [name in settings["statelimits"] for name in model.states],
        "state_low": [low for low, _ in limits],
        "state_high": [high for _, high in limits],
        "safe_tuning": [
            Q + R,
            *(Ucon[i : i + len(R)] for i in range(0, len(Ucon), len(R))),
            penalty,
            tolerance,
        ],
    }


def _equations(model: Model, symbolic: SymbolicModel, structure: Structure, implicit: bool) -> dict[str, Any]:
    """A costly call is made once at each node, by the first group that needs it, and kept for the later
    groups and the Jacobian. An implicit method's last Newton step moves the node, so nothing is kept."""
    kept: list[Any] = []
    kept_by, rates, rates_in_lanes = [], {}, {}
    for g, group in enumerate(structure.groups):
        equations = [symbolic.rates[i] for i in group.states]
        new = [] if implicit else [call for call in symbolic.calls_in(equations) if call not in kept]
        results = [(f"rate[{i}]", symbolic.rates[i]) for i in group.states]
        results += [(f"kept[{i}]", call) for i, call in enumerate(new, len(kept))]
        rates[g] = statements(model, symbolic, results, "inline", kept)
        if not group.feeds_back:
            rates_in_lanes[g] = statements(model, symbolic, results, "lanes", kept)
        kept += new
        kept_by += [g] * len(new)

    jacobian = symbolic.jacobian or {(0, 0): sympy.S.Zero}  # C has no empty arrays
    entries = [(f"entry[{e}]", derivative) for e, derivative in enumerate(jacobian.values())]
    return {
        "rates": rates,
        "rates_in_lanes": rates_in_lanes,
        "kept_by": kept_by or [len(structure.groups)],
        "jacobian": statements(model, symbolic, entries, "lanes", kept),
        "jacobian_rows": [row for row, _ in jacobian],
        "jacobian_columns": [column for _, column in jacobian],
    }
