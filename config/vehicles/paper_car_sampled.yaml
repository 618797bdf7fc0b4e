# The reference car with a real tracker: 100 Hz, and each command up to 20 ms late. The delay
# uses up steering and acceleration, so the turn rate and the steps are below the paper's.
name: paper_car_sampled
mass: 1670
yaw_inertia: 2100
l_front: 0.99
l_rear: 1.7
cornering_stiffness: {per: tyre, front: 61595, rear: 52095}
footprint: {front: 1.9, rear: 2.7, width: 1.8}
limits: {steering: 0.7, acceleration: 4}
planner:
  sample_time: 0.1
  turn_rate: pi/12
  speed: [2, 4]
  turn_rate_step: pi/100
  speed_step: 0.05
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
uncertainty:
  sampling: {period: 0.01, delay: 0.02}
