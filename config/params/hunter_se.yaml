# A start for your own parameter file: a vehicle of the kinematic model.
#   ros2 launch planner_tracker robot.launch.py params_file:=THIS_FILE
/**:
  ros__parameters:
    certificate: hunter_se
    rear_axle_x: 0.0  # metres ahead of the odometry's child frame; negative if it is behind

/**/tracker:
  ros__parameters:
    command_type: ackermann

/**/planner:
  ros__parameters:
    goal_size: 0.5  # metres
    use_goal_heading: true
