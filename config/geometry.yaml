# All that `calibrate` and `identify` need to know of a vehicle. Copy it, and put in your own figures.
# Metres, seconds and radians. A log of a drive gives the rest: see docs/your-own-vehicle.md.
name: my_vehicle
model: kinematic
wheelbase: 0.33
footprint: {front: 0.46, rear: 0.12, width: 0.31}   # front and rear from the rear axle
limits:
  steering: 0.41              # of the command; or [right, left], such as [-0.26, 0.31]
  speed: 2.0                  # the most that you want
  reverse_speed: 1.0          # 0 is forwards only
  acceleration: 2.0           # what it can surely give
  braking: 2.0
  lateral_acceleration: 1.5   # the most that a plan may ask
