# A spec to start from: copy it and put in your own figures. docs/your-own-vehicle.md says where
# to find each. SI units and radians throughout. The figures here are of an imagined utility cart.
name: my_vehicle

mass: 450          # kg, as it drives: with battery and usual load
yaw_inertia: 300   # kg m². Unknown? Take mass * l_front * l_rear.
l_front: 0.9       # m from the centre of mass to the front axle
l_rear: 0.75       # m from the centre of mass to the rear axle

# N/rad, positive. Say whether the figures are for one tyre or for a whole axle.
cornering_stiffness: {per: axle, front: 20000, rear: 26000}

# m from the centre of mass to the foremost and the rearmost point, and the full width.
footprint: {front: 1.25, rear: 1.15, width: 1.2}

limits:
  steering: 0.55     # rad at the front wheels, either way; not at the steering wheel
  acceleration: 2.5  # m/s² that both the drive and the brakes can give at every certified speed

# What the planner may ask. Less of each gives a tighter bound.
planner:
  sample_time: 0.1       # s between changes of turn rate and speed
  speed: [1.5, 2]        # m/s; run-up and braking cover the speeds below
  turn_rate: 0.113       # rad/s; at the least speed this needs wheelbase * turn_rate / speed of steering
  turn_rate_step: 0.01   # rad/s from one step to the next
  speed_step: 0.02       # m/s from one step to the next

# Half-axes of the set E0 of first errors: along (m), across (m), heading (rad), yaw rate (rad/s),
# forward speed (m/s), sideways speed (m/s). These suit most vehicles.
initial_error: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]

# Largest departures from the ideal, either way. Each key is optional, but the proof takes
# whatever you leave out to be exactly zero.
uncertainty:
  disturbance:
    longitudinal_acceleration: 0.2  # m/s²: drag, rolling resistance, slope (0.1 for each 1%)
    lateral_acceleration: 0.2       # m/s²: cross slope, wind
    yaw_acceleration: 0.1           # rad/s²: uneven drive or brakes
    steering_offset: 0.005          # rad: play, and the error of the centre position
  parameters:
    stiffness: 0.2  # a fraction: ±20% on each axle. `mass` and `inertia` go here too.
  estimate:         # the odometry's error against the frame that the map is in
    position: 0.005 # m on each axis; of all the effects, this one costs the most
    yaw: 0.005      # rad
    yaw_rate: 0.01  # rad/s
    velocity: 0.02  # m/s on each axis
  sampling:
    period: 0.01  # s between odometry messages
    delay: 0.02   # s from an odometry stamp until its command reaches the actuators
  steering:
    lag: 0.1   # s that the wheels take for 63% of a small step
    rate: 1.5  # rad/s at the front wheels
