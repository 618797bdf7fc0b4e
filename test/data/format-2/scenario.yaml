start: {x: 0, y: 0, yaw: 0}
goal: {x: 1.5, y: 0, yaw: 0, size: 0.5}
obstacles: [{x: 1, y: 1.6, radius: 0.2}]
lidar: {x: 0.1, field_of_view: 2*pi, beams: 180, period: 0.1}
moving: [{radius: 0.2, speed: 0.2, path: [[2, -2], [4, -2]]}]
obstacle_speed: 0.2
