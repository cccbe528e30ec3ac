"""The simulated vehicle parks in reverse, along a nav_msgs/Path."""

from launch import LaunchDescription

from sfbuild.targets.ros2.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(
        "controller", "converter", "simulator", "example", example="parking-reverse", as_path="true"
    )
