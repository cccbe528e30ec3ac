"""Reading the columns of a path file, however it was saved."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sfbuild.errors import InputError
from sfbuild.ports import Array
from sfbuild.textfile import read_text

# Column names are matched in lower case, without their unit and with only letters and digits left.
_NAMES = {
    "x": "x posx xpos positionx xposition posepositionx px xref refx xcoord east easting utmx",
    "y": "y posy ypos positiony yposition posepositiony py yref refy ycoord north northing utmy",
    "v": "v vx speed velocity vel vref refv targetspeed",
    "t": "t time timestamp stamp",
    "left": "wtrleft wleft widthleft leftwidth dleft left",
    "right": "wtrright wright widthright rightwidth dright right",
    "width": "width trackwidth roadwidth lanewidth",
    "direction": "direction dir gear drivemode mode",
    "geographic": "lat latitude lon lng long longitude",
}
_MEANING = {name: column for column, names in _NAMES.items() for name in names.split()}
_LENGTHS = {
    "m": 1.0,
    "meter": 1.0,
    "meters": 1.0,
    "metre": 1.0,
    "metres": 1.0,
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft": 0.3048,
}
_UNITS = dict.fromkeys(("x", "y", "left", "right", "width"), _LENGTHS) | {
    "v": {"mps": 1.0, "ms": 1.0, "ms1": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6, "kmph": 1 / 3.6, "mph": 0.44704},
    "t": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
}
_GEARS = {
    "d": 1.0,
    "f": 1.0,
    "forward": 1.0,
    "drive": 1.0,
    "r": -1.0,
    "reverse": -1.0,
    "backward": -1.0,
    "n": 0.0,
    "p": 0.0,
}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.ASCII | re.IGNORECASE)
_COMMENT = "#%/"
_SPREADSHEET_ERROR = re.compile(
    r"#([A-Z/0]+[!?]|N/A|NV|#{2,})\"?\s*[,;\t|]"
)  # such as #N/A in the first cell


@dataclass(frozen=True)
class Table:
    """x, y, and what the file has of v, t, left, right and direction (+1, -1, 0 at rest). In SI units."""

    path: Path
    columns: dict[str, Array]

    @property
    def points(self) -> Array:
        return np.column_stack([self.columns["x"], self.columns["y"]])

    def speeds(self) -> Array | None:
        """At each point: as given, or from the times."""
        if "v" in self.columns:
            return np.abs(self.columns["v"])
        if "t" not in self.columns:
            return None
        distance = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(self.points, axis=0).T))])
        times, first = np.unique(self.columns["t"], return_index=True)
        return np.abs(np.interp(self.columns["t"], times, np.gradient(distance[first], times)))


def read_table(path: Path) -> Table:
    text = read_text(path, max_megabytes=200)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    separator, first = _find_data(path, [line for _, line in lines])
    rows = [(number, _cells(line, separator)) for number, line in lines[first:] if not _is_comment(line)]
    layout = _layout(path, _with_units(lines[:first], separator), separator, rows[0])
    for number, cells in rows:
        if any(cells[len(rows[0][1]) :]) and separator == ",":
            raise InputError(
                f"{path}, line {number}: more columns than the first row; with decimal commas, "
                "separate by ';'"
            )
    columns = {
        name: scale * np.array([_value(path, number, cells, index, name) for number, cells in rows])
        for name, (index, scale) in layout.items()
    }
    return Table(path, _tidy(path, columns, [number for number, _ in rows]))


def _is_comment(line: str) -> bool:
    bare = line.lstrip(' \t"')
    return bare[0] in _COMMENT and not _SPREADSHEET_ERROR.match(bare)


def _with_units(above: list[tuple[int, str]], separator: str) -> list[tuple[int, str]]:
    """The lines above the data, with a row of units joined to the header over it."""
    if len(above) < 2:
        return above
    (number, header), (_, below) = above[-2:]
    titles, units = _cells(header, separator), [unit.strip("-[]()") for unit in _cells(below, separator)]
    if len(titles) != len(units) or not all(
        unit.lower() in ("", *_LENGTHS) for unit in units[:2] if unit not in _UNITS["t"]
    ):
        return above
    joined = (f"{title}[{unit}]" if unit else title for title, unit in zip(titles, units, strict=True))
    return [*above[:-2], (number, separator.join(joined))]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    cells = (
        next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _find_data(path: Path, lines: list[str]) -> tuple[str, int]:
    """The separator, and the first line that is mostly numbers."""
    for index, line in enumerate(lines[:1000]):
        if _is_comment(line):
            continue
        for separator in ";\t|, ":
            cells = [cell for cell in _cells(line, separator) if cell]
            count = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
            if count >= 2 and (
                count == len(cells) or _has_same_form(lines[index + 1 : index + 2], separator, count)
            ):
                return separator, index
    raise InputError(f"{path}: no rows of numbers found; give a CSV file with the columns x and y, in metres")


def _has_same_form(following: list[str], separator: str, count: int) -> bool:
    """Tells a data row with text in it from a title with numbers in it."""
    return any(
        sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(line, separator)) >= count for line in following
    )


def _layout(
    path: Path, above: list[tuple[int, str]], separator: str, first_row: tuple[int, list[str]]
) -> dict[str, tuple[int, float]]:
    """Each known column's position, and its factor to SI units."""
    width = max(i + 1 for i, cell in enumerate(first_row[1]) if cell)
    for number, line in reversed(above):
        bare = re.sub(r"\s+(?=[(\[])", "", line.lstrip(_COMMENT + " "))
        titles = _cells(bare, separator)
        layout = _named_columns(f"{path}, line {number}", titles)
        if "x" in layout and "y" in layout:
            if any(first_row[1][len(titles) :]):
                raise InputError(
                    f"{path}, line {first_row[0]}: more columns than the header names; "
                    "with decimal commas, separate by ';'"
                )
            return {name: place for name, place in layout.items() if name != "geographic"}
        if "geographic" in layout:
            raise InputError(
                f"{path}, line {number}: latitude and longitude are not metres; project them, "
                "for instance to UTM"
            )
        if len([title for title in titles if title]) == width and not _is_comment(line):
            raise InputError(
                f"{path}, line {number}: no columns named x and y in {ascii(titles)[:80]}; name them so"
            )
    if width != 2:
        raise InputError(
            f"{path}, line {first_row[0]}: {width} columns without a header could be anything; "
            "add a line of names such as x,y,w_right,w_left or t,x,y,v"
        )
    return {"x": (0, 1.0), "y": (1, 1.0)}


def _named_columns(where: str, titles: list[str]) -> dict[str, tuple[int, float]]:
    layout: dict[str, tuple[int, float]] = {}
    for index, title in enumerate(titles):
        words = re.findall(r"[a-z0-9]+", title.lower())
        for cut in range(len(words), 0, -1):
            name, unit = _MEANING.get("".join(words[:cut])), "".join(words[cut:]).removeprefix("in")
            scale = _UNITS.get(name or "", {}).get(unit) if unit else 1.0
            if name in ("x", "y") and unit.startswith("deg"):
                name = "geographic"
            if name == "geographic":
                layout[name] = index, 1.0
            elif name and scale:
                if name in layout:
                    raise InputError(
                        f"{where}: {titles[layout[name][0]]!a} and {title!a} both mean {name}; rename one"
                    )
                layout[name] = index, scale
            elif name and re.search(r"[(\[]", title) and name in _UNITS:
                raise InputError(f"{where}: unknown unit in {title!a}; use one of {', '.join(_UNITS[name])}")
            if name:
                break
    return layout


def _value(path: Path, line: int, cells: list[str], index: int, name: str) -> float:
    cell = cells[index] if index < len(cells) else ""
    if name == "direction" and cell.lower() in _GEARS:
        return _GEARS[cell.lower()]
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    if not abs(value) < (1e19 if name == "t" else 1e9):
        raise InputError(f"{path}, line {line}: {name} is {cell[:30]!a}; give a plain number such as -1234.5")
    return value


def _tidy(path: Path, columns: dict[str, Array], lines: list[int]) -> dict[str, Array]:
    def refuse(wrong: np.ndarray, message: str) -> None:
        if wrong.any():
            raise InputError(f"{path}, line {lines[int(wrong.argmax())]}: {message}")

    if "width" in columns:
        half = columns.pop("width") / 2
        columns = {"left": half, "right": half} | columns
    if "t" in columns:
        refuse(np.diff(columns["t"], prepend=-np.inf) < 0, "the time runs backwards; sort the rows by time")
        if columns["t"][0] == columns["t"][-1]:  # a column that was never filled in
            del columns["t"]
    if "direction" in columns:
        refuse(
            ~np.isin(columns["direction"], (-1, 0, 1, 2)),
            "unknown direction; write 1 for forward and -1 or 2 for reverse",
        )
        columns["direction"] = np.where(columns["direction"] == 2, -1, columns["direction"])
    elif "v" in columns and (columns["v"] < 0).any():
        columns["direction"] = np.sign(columns["v"])
    x, y = columns["x"], columns["y"]
    if 0 < max(np.ptp(x), np.ptp(y)) < 0.2 and max(abs(x[0]), abs(y[0])) <= 180:
        raise InputError(
            f"{path}: the points span under 0.2, so they look like latitude and longitude; "
            "give x and y in metres"
        )
    return columns
