# mypy: disable-error-code="import-not-found"
"""The predicted path and the corridor, for RViz."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from sfbuild.model.tree import PHI, X, Y
from sfbuild.targets.ros2.nodes import poses
from sfbuild.targets.ros2.nodes.base import BaseNode
from sfbuild.targets.ros2.nodes.pilot import Pilot

_MOST_POINTS = 41  # a longer horizon is drawn by every other stage, or fewer
_NO_CORRIDOR = 1e3  # from this width on


class Display:
    """Nothing is done without a subscriber. The messages are reused, since making one costs many steps."""

    def __init__(self, node: BaseNode) -> None:
        self._to_path = node.advertise(Path, "prediction")
        self._to_corridor = node.advertise(MarkerArray, "corridor")
        self._header, stages = Header(), node.library.settings["Npar"]
        self._states, self._rows = (
            np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
            for count in (stages + 1, stages)
        )
        self._path = Path(header=self._header, poses=[PoseStamped(header=self._header) for _ in self._states])
        self._corridor = MarkerArray(markers=[self._line(side) for side in ("left", "right")])
        for line in self._corridor.markers:
            line.scale.x = 0.03 * node.library.geometry.wheelbase

    def _line(self, side: str) -> Marker:
        orange, points = ColorRGBA(r=1.0, g=0.5, a=1.0), [Point() for _ in self._rows]
        return Marker(header=self._header, ns=side, type=Marker.LINE_STRIP, color=orange, points=points)

    def show(self, out: Any, pilot: Pilot, stamp: Any) -> None:
        self._header.stamp, self._header.frame_id = stamp, pilot.sensors.frame
        height = pilot.sensors.height
        if self._to_path.get_subscription_count():
            Z = out.Z[self._states]
            places, yaws = pilot.in_odometry_frame(Z[:, X] + 1j * Z[:, Y], Z[:, PHI])
            for pose, place, yaw in zip(self._path.poses, places.tolist(), yaws.tolist(), strict=True):
                poses.set_pose(pose.pose, place, yaw, height)
            self._to_path.publish(self._path)
        if self._to_corridor.get_subscription_count():
            x, y, phi, *_, left, right = out.Ref[self._rows].T
            places, yaws = pilot.in_odometry_frame(x + 1j * y, phi)
            for line, aside in zip(self._corridor.markers, (left, -right), strict=True):
                line.action = Marker.ADD if np.abs(aside).min() < _NO_CORRIDOR else Marker.DELETE
                edge = places + 1j * aside * np.exp(1j * yaws)
                for point, place in zip(line.points, edge.tolist(), strict=True):
                    point.x, point.y, point.z = place.real, place.imag, height
            self._to_corridor.publish(self._corridor)
