# For limo: a corner that hides someone who crosses behind it. Nothing is known but what the lidar sees.
start: {x: 0, y: 0, yaw: 0}
goal: {x: 6, y: 1.5, size: 0.6}
obstacles:
  - {polygon: [[1, 0.9], [3, 0.9], [3, 4], [1, 4]]}
  - {x: 5, y: -1.8, radius: 0.3}
lidar: {x: 0.1, range: 10, field_of_view: 2*pi, beams: 1080, period: 0.1}
moving:
  - {radius: 0.25, speed: 0.6, path: [[3.6, 6], [3.6, -5]]}
obstacle_speed: 0.6
