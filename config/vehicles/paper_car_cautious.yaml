# The reference car with every effect at once. Only a small envelope can be proved for that.
name: paper_car_cautious
mass: 1670
yaw_inertia: 2100
l_front: 0.99
l_rear: 1.7
cornering_stiffness: {per: tyre, front: 61595, rear: 52095}
footprint: {front: 1.9, rear: 2.7, width: 1.8}
limits: {steering: 0.7, acceleration: 4}
planner:
  sample_time: 0.1
  turn_rate: 0.08
  speed: [2.5, 3.5]
  turn_rate_step: 0.004
  speed_step: 0.02
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
uncertainty:
  disturbance: {yaw_acceleration: 0.2, longitudinal_acceleration: 0.3, lateral_acceleration: 0.3}
  parameters: {stiffness: 0.15}
  estimate: {position: 0.02, yaw: 0.005, yaw_rate: 0.01, velocity: 0.02}
  sampling: {period: 0.01, delay: 0.02}
  steering: {lag: 0.05, rate: 2}
