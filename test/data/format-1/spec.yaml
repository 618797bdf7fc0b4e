# The F1TENTH car, with the defaults of f1tenth_gym. The envelope, the initial error and the
# place of the centre of mass in the footprint are ours.
name: f1tenth
mass: 3.74
yaw_inertia: 0.04712
l_front: 0.15875
l_rear: 0.17145
cornering_stiffness: {per: axle, front: 94, rear: 101}
footprint: {front: 0.29, rear: 0.29, width: 0.31}
limits: {steering: 0.4189, acceleration: 9.51}
planner:
  sample_time: 0.1
  turn_rate: 0.7
  speed: [1, 2]
  turn_rate_step: 0.12
  speed_step: 0.075
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
