# The reference car as a real vehicle, at 2 to 4 m/s and half the paper's turn rate. The
# steering's rate limit makes the steps far smaller than the paper's.
name: paper_car_robust
mass: 1670
yaw_inertia: 2100
l_front: 0.99
l_rear: 1.7
cornering_stiffness: {per: tyre, front: 61595, rear: 52095}
footprint: {front: 1.9, rear: 2.7, width: 1.8}
limits: {steering: 0.7, acceleration: 4}
planner:
  sample_time: 0.1
  turn_rate: pi/16
  speed: [2, 4]
  turn_rate_step: 0.008
  speed_step: 0.02
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
uncertainty:
  disturbance: {yaw_acceleration: 0.2, longitudinal_acceleration: 0.3, lateral_acceleration: 0.3}
  parameters: {stiffness: 0.15}
  estimate: {position: 0.02, yaw: 0.005, yaw_rate: 0.01, velocity: 0.02}
  sampling: {period: 0.01, delay: 0.02}
  steering: {lag: 0.05, rate: 2}
synthesis:
  # A third storage function, in the errors that the steering's demand depends on, keeps it small.
  groups: [[e1, e5], [e2, e3, e4, e6, e7], [e2, e3, e7]]
  weights: {position: 2}
