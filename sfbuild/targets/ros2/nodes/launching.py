# mypy: disable-error-code="import-not-found"
"""What the launch files are made of."""

from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

PACKAGE = __name__.partition(".")[0]
_MEANINGS = {
    "namespace": "of the nodes and their topics",
    "params_file": "the nodes' parameters",
    "use_sim_time": "true: the time comes from /clock",
    "example": "circle, circle-reverse, parking-forward or parking-reverse",
    "as_path": "true: send it as a nav_msgs/Path, for the converter",
}


def describe(*nodes: str, **example: str) -> LaunchDescription:
    """`example` holds further launch arguments with their defaults, which go to the example node."""
    file = f"{get_package_share_directory(PACKAGE)}/config/parameters.yaml"
    defaults = {"namespace": "", "params_file": file, "use_sim_time": "false", **example}
    actions: list[Any] = [
        DeclareLaunchArgument(name, default_value=default, description=_MEANINGS[name])
        for name, default in defaults.items()
    ]
    for node in nodes:
        passed = ["use_sim_time", *(example if node == "example" else ())]
        parameters = [
            LaunchConfiguration("params_file"),
            {name: LaunchConfiguration(name) for name in passed},
        ]
        actions.append(
            Node(
                package=PACKAGE,
                executable=node,
                namespace=LaunchConfiguration("namespace"),
                parameters=parameters,
                output="screen",
            )
        )
    return LaunchDescription(actions)
