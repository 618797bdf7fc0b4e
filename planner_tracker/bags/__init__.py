"""Writing, reading and auditing rosbag2 recordings, with no ROS installed."""
