"""The topics: their names in a vehicle's namespace, and their types."""

ODOMETRY = "odom"
PLAN = "reference_plan"
PLANNER_INPUT = "reference_input"
COMMAND = "command"
GOAL = "goal_pose"
MAP = "map"
OBSTACLES = "obstacles"
SCAN = "scan"
MAP_UPDATES = "map_updates"
KEEP_OUT = "keepout_filter_mask"
SPEED_LIMIT = "speed_limit"
PATH = "plan"
MARKERS = "markers"
WORLD_MARKERS = "world_markers"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"

TYPES = {
    ODOMETRY: "nav_msgs/msg/Odometry",
    PLAN: "trajectory_msgs/msg/JointTrajectory",
    PLANNER_INPUT: "geometry_msgs/msg/TwistStamped",
    COMMAND: "trajectory_msgs/msg/JointTrajectory",
    GOAL: "geometry_msgs/msg/PoseStamped",
    MAP: "nav_msgs/msg/OccupancyGrid",
    OBSTACLES: "visualization_msgs/msg/MarkerArray",
    SCAN: "sensor_msgs/msg/LaserScan",
    KEEP_OUT: "nav_msgs/msg/OccupancyGrid",
    PATH: "nav_msgs/msg/Path",
    MARKERS: "visualization_msgs/msg/MarkerArray",
    WORLD_MARKERS: "visualization_msgs/msg/MarkerArray",
    DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray",
    CLOCK: "rosgraph_msgs/msg/Clock",
}
OPTIONAL_TYPES = {
    MAP_UPDATES: "map_msgs/msg/OccupancyGridUpdate",
    SPEED_LIMIT: "nav2_msgs/msg/SpeedLimit",
}
"""Of packages that need not be installed."""
