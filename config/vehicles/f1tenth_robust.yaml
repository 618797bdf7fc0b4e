# The F1TENTH car with its steering rate limit, and so smaller steps and speeds. The other
# uncertainties are our assumptions, and do not include an error in the position estimate.
name: f1tenth_robust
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
  speed: [1, 1.5]
  turn_rate_step: 0.03
  speed_step: 0.02
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
uncertainty:
  disturbance: {yaw_acceleration: 0.5, longitudinal_acceleration: 0.2, lateral_acceleration: 0.2}
  parameters: {stiffness: 0.15}
  estimate: {yaw: 0.005, yaw_rate: 0.02, velocity: 0.02}
  sampling: {period: 0.01, delay: 0.02}
  steering: {lag: 0.04, rate: 3.2}
synthesis:
  groups: [[e1, e5], [e2, e3, e4, e6, e7], [e2, e3, e7]]
  scheduled_storage: true
