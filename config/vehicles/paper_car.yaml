# The car of Schweidel, Yin, Smith and Arcak, "Safe-by-Design Planner-Tracker Synthesis".
# The paper gives no footprint, input limits or initial error; those are ours.
name: paper_car
mass: 1670
yaw_inertia: 2100
l_front: 0.99
l_rear: 1.7
cornering_stiffness: {per: tyre, front: 61595, rear: 52095}
footprint: {front: 1.9, rear: 2.7, width: 1.8}
limits: {steering: 0.7, acceleration: 4}
planner:
  sample_time: 0.1
  turn_rate: pi/8
  speed: [2, 4]
  turn_rate_step: pi/50
  speed_step: 0.075
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]
