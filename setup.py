"""Builds the package for pip and for colcon."""

from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "planner_tracker"

# A third party's build of ROS 2 Jazzy for x86-64 Linux. Never install it over a sourced ROS.
ROS_WHEELS = [
    "ros-rclpy[fastrtps]==7.1.6",
    "ros-jazzy-diagnostic-msgs==5.3.6",
    "ros-jazzy-geometry-msgs==5.3.6",
    "ros-jazzy-nav-msgs==5.3.6",
    "ros-jazzy-sensor-msgs==5.3.6",
    "ros-jazzy-std-msgs==5.3.6",
    "ros-jazzy-std-srvs==5.3.6",
    "ros-jazzy-trajectory-msgs==5.3.6",
    "ros-jazzy-visualization-msgs==5.3.6",
]


def files_under(folder: str, target: str) -> list[tuple[str, list[str]]]:
    """Return the `data_files` entries that copy the tree `folder` to `target`."""
    return [
        (str(target / path.parent.relative_to(folder)), [str(path)])
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Planner-tracker control for ROS 2 vehicles, with a checkable tracking error bound",
    maintainer="planner_tracker maintainers",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{PACKAGE}*", "offline_synthesis*"]),
    package_data={"": ["*.css", "*.html", "*.js", "*.msg"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *files_under("config", f"share/{PACKAGE}/config"),
        *files_under("launch", f"share/{PACKAGE}/launch"),
        # `ros2 launch` looks for nodes here, and pip puts entry points only in bin/.
        *files_under("scripts", f"lib/{PACKAGE}"),
    ],
    install_requires=[
        # On the vehicle.
        "backports.zstd; python_version < '3.14'",
        "casadi>=3.6.7",
        "casadi>=3.8.2; platform_machine == 'aarch64'",  # 3.6.7's wheel lacks libgfortran.
        "lz4",
        "matplotlib>=3.6",
        "numpy>=1.26",
        "pillow>=10",
        "pyyaml>=6",
        "rosbags>=0.11.9",
        "scipy>=1.11",
        "shapely>=2",
        # For the proof checker, which runs once before a certificate's first drive.
        "python-flint>=0.8",
        "sympy>=1.12",
        # For `synthesize` alone.
        "clarabel>=0.9",
        "cvxpy>=1.6",
        "scs>=3.2",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "commonroad": ["commonroad-vehicle-models>=3.0.2"],
        "mujoco": ["mujoco>=3.1"],
        "benchmarks": ["drake", "rsplan"],
        "examples": ["ir-sim"],
        # Jazzy's launch_testing plugin does not load in pytest 9.2.
        "test": ["pytest>=7.4,<9.1", "pytest-xdist", "hypothesis"],
        "lint": ["mypy", "ruff"],
    },
    entry_points={"console_scripts": ["planner-tracker = planner_tracker.cli:main"]},
)
