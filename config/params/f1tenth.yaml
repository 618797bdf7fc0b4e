# The F1TENTH car in f1tenth_gym, whose odometry is of the centre of mass.
#   ros2 launch planner_tracker robot.launch.py params_file:=THIS_FILE odom_topic:=/ego_racecar/odom
# The real car's is of the rear axle: see f1tenth_vesc.yaml.
/**:
  ros__parameters:
    certificate: f1tenth_robust
    centre_of_mass_x: 0.0

/**/tracker:
  ros__parameters:
    command_type: ackermann
    speed_response_time: 0.2  # seconds; the simulator's, when it speeds up

/**/planner:
  ros__parameters:
    goal_size: 0.8  # metres
    # trust_jumps: true  # to put the car elsewhere with RViz's "2D Pose Estimate"
