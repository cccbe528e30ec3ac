"""From the path file that people have to a tracker reference."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from sfbuild.blocks.tracker import trajectory
from sfbuild.blocks.tracker.settings import SETTINGS as TRACKER_SETTINGS
from sfbuild.blocks.tracker.trajectory import FORWARD, REVERSE, STANDSTILL
from sfbuild.blocks.tracker.tuning import tuning_settings
from sfbuild.errors import InputError
from sfbuild.folder import as_path
from sfbuild.model.geometry import Geometry
from sfbuild.paths import curve, speed
from sfbuild.paths.table import Table, read_table
from sfbuild.ports import Array
from sfbuild.settings import Integer, Real, Setting, from_keywords, resolve

DEFAULT_SPEED = 10.0
SETTINGS = (
    Setting(
        "vref",
        None,
        Real(1e-3, 200),
        f"top speed; automatic: the file's speeds, or else {DEFAULT_SPEED:g}",
        "m/s",
    ),
    Setting("alat", 4.0, Real(1e-3, 1e3), "most lateral acceleration", "m/s^2"),
    Setting("margin", 1.0, Real(0, 1e3), "taken off each of the file's widths", "m"),
    Setting("pwidth", 4.0, Real(1e-3, 1e6), "width of the corridor where the file gives none", "m"),
    Setting("closed", None, Integer(0, 1), "1: a loop; 0: an open path"),
)
_VEHICLE = (
    next(setting for setting in TRACKER_SETTINGS if setting.name == "Nn"),
    Setting("wheelbase", Geometry().wheelbase, Real(1e-3, 1e3), "distance between the axles", "m"),
    Setting(
        "lrlf",
        0.6113,
        Real(-10, 10),
        "from the rear axle to the reference point, as a share of the wheelbase",
    ),
)


def read_path(
    file: str | PathLike[str],
    Nn: int | None = None,
    vref: float | None = None,
    alat: float | None = None,
    wheelbase: float | None = None,
    lrlf: float | None = None,
    margin: float | None = None,
    *,
    pwidth: float | None = None,
    closed: bool | None = None,
    Ucon: Sequence[float] | None = None,
) -> Array:
    """The path in a CSV file as a tracker reference of 6 + 11 * Nn numbers, with the stamp 0.

    The defaults are Nn=1000, alat=4, wheelbase=2.843, lrlf=0.6113, margin=1 and pwidth=4. The speed
    keeps to `vref`, `alat`, and the acceleration and steering-rate bounds in `Ucon`.
    """
    numbers = {"Nn": Nn, "vref": vref, "alat": alat, "wheelbase": wheelbase, "lrlf": lrlf, "margin": margin}
    given = from_keywords(numbers | {"pwidth": pwidth, "closed": closed, "Ucon": _two_inputs(Ucon)})
    values = resolve((*SETTINGS, *_VEHICLE, *tuning_settings()), given)
    geometry = Geometry(values["wheelbase"], values["lrlf"] * values["wheelbase"])
    return reference_from(read_table(as_path(file)), values["Nn"], geometry, values)


def _two_inputs(Ucon: Any) -> Any:
    """The limits of the first two inputs. What has no such shape is left for the check to refuse."""
    try:
        return np.reshape(Ucon, (4, -1))[:, :2].ravel().tolist()
    except ValueError:
        return Ucon


def reference_from(table: Table, Nn: int, geometry: Geometry, values: Mapping[str, Any]) -> Array:
    """`values` holds the `SETTINGS` and `Ucon`."""
    legs, closed = curve.split_into_legs(table, geometry.wheelbase, values["closed"])
    needed = 3 if closed else 2 * len(legs) - 1
    if Nn < needed:
        raise InputError(f"{table.path}: this path needs at least {needed} segments; set Nn higher than {Nn}")
    pieces = curve.divide(legs, Nn - (len(legs) - 1), geometry.wheelbase)
    nodes, parts = [pieces[0].nodes[:1]], []
    for index, piece in enumerate(pieces):
        columns = _columns(table, piece, geometry, values, closed)
        if index:  # a standstill segment at the turning point, with the next leg's steering
            pause = {name: column[:1] for name, column in columns.items()}
            pause |= {"v": np.zeros(1), "a": np.zeros(1), "D": np.array([STANDSTILL])}
            if "t" in columns:
                pause["t"] = piece.sample(table.columns["t"] - table.columns["t"][0])[:1]
            nodes.append(nodes[-1][-1:])
            parts.append(pause)
        nodes.append(piece.nodes[1:])
        parts.append(columns)
    kind = (
        trajectory.CIRCULAR if closed else trajectory.TRAJECTORY if "t" in table.columns else trajectory.PATH
    )
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return trajectory.pack(np.vstack(nodes), kind, Nn, **joined)


def _columns(
    table: Table, piece: curve.Piece, geometry: Geometry, values: Mapping[str, Any], closed: bool
) -> dict[str, Array]:
    """The fields of one leg's segments."""
    # A left bend of the path takes right lock in reverse.
    delta, beta = geometry.steering(-piece.curvature if piece.reverse else piece.curvature)
    lengths = np.hypot(*np.diff(piece.nodes, axis=0).T)
    columns = {
        "delta": _middle(delta),
        "beta": _middle(beta),
        "D": np.full(len(lengths), REVERSE if piece.reverse else FORWARD),
    }
    for side in ("left", "right"):
        given = table.columns.get(side)
        width = (
            np.full(len(delta), values["pwidth"] / 2)
            if given is None
            else piece.sample(given) - values["margin"]
        )
        columns[f"d{side}"] = np.minimum(width[:-1], width[1:])
    if np.any(columns["dleft"] + columns["dright"] < 0):
        raise InputError(
            f"{table.path}: margin={values['margin']:g} leaves no corridor; set a smaller margin"
        )

    wanted = np.full(len(delta), values["vref"] or DEFAULT_SPEED)
    if (from_file := table.speeds()) is not None:
        wanted = np.minimum(piece.sample(from_file), values["vref"] or np.inf)
    limits = np.reshape(values["Ucon"], (4, -1))
    columns["v"], columns["a"] = speed.profile(
        lengths, wanted, piece.curvature, delta, values["alat"], limits, piece.reverse, closed
    )
    if not columns["v"].any():
        raise InputError(
            f"{table.path}: the speed is zero all along a leg; check the speed column and the bounds in Ucon"
        )
    if "t" in table.columns:
        columns["t"] = piece.sample(table.columns["t"] - table.columns["t"][0])[1:]
    return columns


def _middle(at_nodes: Array) -> Array:
    return (at_nodes[:-1] + at_nodes[1:]) / 2
