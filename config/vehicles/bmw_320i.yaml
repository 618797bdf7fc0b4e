# The BMW 320i of CommonRoad's vehicle models (Althoff and Würsching, TU Munich; vehicle 2).
# The disturbances cover the mismatch with its multi-body model over this envelope, which
# benchmarks/commonroad_mismatch.py measures.
name: bmw_320i
mass: 1093.3
yaw_inertia: 1791.6
l_front: 1.1562
l_rear: 1.4227
# 21.92 /rad, the slope of its tyres' magic formula, times each axle's load at rest.
cornering_stiffness: {per: axle, front: 128300, rear: 106800}
footprint: {front: 2.26, rear: 2.26, width: 1.61}
limits: {steering: 0.6, acceleration: 4}
planner:
  sample_time: 0.1
  turn_rate: 0.2
  speed: [2.5, 3]
  # The steering's rate limit binds: most of it is kept for rejecting the disturbances.
  turn_rate_step: 0.005
  speed_step: 0.01
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
uncertainty:
  disturbance:
    yaw_acceleration: 0.45
    longitudinal_acceleration: 0.3
    lateral_acceleration: 0.5
    steering_offset: 0.008
  sampling: {period: 0.01, delay: 0.01}
  # The rate is CommonRoad's; the lag is that of our inner loop around it.
  steering: {lag: 0.15, rate: 0.4}
synthesis:
  # A storage function for the fast states alone bounds the steering demand more tightly.
  groups: [[e1, e5], [e2, e3, e4, e6, e7], [e4, e6, e7]]
