# A real F1TENTH car, whose base_link is its rear axle, on the tyre model.
#   ros2 launch planner_tracker robot.launch.py params_file:=THIS_FILE
# The VESC's own odometry takes its yaw rate from the steering command, so it shows no tracking
# error, and it comes at half the certified rate. Give the nodes one that measures, at 100 Hz.
/**:
  ros__parameters:
    certificate: f1tenth_robust
    centre_of_mass_x: 0.17145  # metres ahead of base_link

/**/tracker:
  ros__parameters:
    command_type: ackermann
    speed_response_time: 0.2  # seconds; measure your own speed loop

/**/planner:
  ros__parameters:
    goal_size: 0.8  # metres
