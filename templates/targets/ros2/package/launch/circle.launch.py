"""The simulated vehicle drives the obstacle circle."""

from launch import LaunchDescription

from sfbuild.targets.ros2.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("controller", "converter", "simulator", "example", example="circle", as_path="false")
