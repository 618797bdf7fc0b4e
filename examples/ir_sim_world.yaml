world: {width: 7, height: 5, step_time: 0.02, collision_mode: stop}

robot:
  kinematics: {name: acker}
  shape: {name: rectangle, length: 0.322, width: 0.22, wheelbase: 0.2}
  state: [1, 2.5, 0, 0]
  goal: [100, 100, 0]  # Out of reach, as the Driver decides where to stop.
  vel_min: [-0.5, -0.41]
  vel_max: [1.0, 0.41]
  sensors:
    - {name: lidar2d, offset: [0.2, 0, 0], range_max: 6, angle_range: 4.7, number: 270}

obstacle:
  - shape: {name: circle, radius: 0.3}
    state: [2.7, 2.4, 0]
  - shape: {name: rectangle, length: 0.2, width: 1.4}
    state: [4.3, 3.1, 0]
