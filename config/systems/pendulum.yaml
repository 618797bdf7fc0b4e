# Theorem 1, with a disturbance: a motor holds an inverted pendulum at an angle that the planner
# turns at a bounded rate. The rate may change at any time, by any amount.
name: pendulum
constants: {gravity: 9.81, length: 1, damping: 0.5}
states: [angle, rate]
inputs: [torque]
disturbances: [gust]
planner_states: [target]
planner_inputs: [turn]
f: [rate, gravity/length*sin(angle) - damping*rate + gust]
g: [[0], [1]]
f_hat: [turn]
pi: [target, 0]
U: {torque: [-12, 12]}
W: {gust: [-0.5, 0.5]}
X_hat: {target: [-0.35, 0.35]}
U_hat: {turn: [-0.2, 0.2]}
E0: {e1: [-0.01, 0.01], e2: [-0.02, 0.02]}
X:
  where: [angle^2 <= 0.25]
synthesis:
  storage_degree: 4
  rounds: 2
  bound: ellipsoid
