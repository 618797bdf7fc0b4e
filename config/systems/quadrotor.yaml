# A planar quadrotor follows a point whose velocity the planner changes in steps.
name: quadrotor
constants: {mass: 1, inertia: 0.01, gravity: 9.81}
states: [x, z, pitch, vx, vz, pitch_rate]
inputs: [thrust, moment]
planner_states: [x_hat, z_hat]
planner_inputs: [vx_hat, vz_hat]
f: [vx, vz, pitch_rate, 0, -gravity, 0]
g:
  - [0, 0]
  - [0, 0]
  - [0, 0]
  - [-sin(pitch)/mass, 0]
  - [cos(pitch)/mass, 0]
  - [0, 1/inertia]
f_hat: [vx_hat, vz_hat]
pi: [x_hat, z_hat, 0, vx_hat, vz_hat, 0]
sample_time: 0.1
U: {thrust: [0, 20], moment: [-2, 2]}
U_hat:
  vx_hat: [-2, 2]
  vz_hat: [-2, 2]
  where: [vx_hat^2 + vz_hat^2 <= 4]
delta_U_hat: {vx_hat: [-0.02, 0.02], vz_hat: [-0.05, 0.05]}
E0: {half_axes: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]}
norms: {position: [e1, e2]}
synthesis:
  groups: [[e1, e3, e4, e6], [e2, e5]]
