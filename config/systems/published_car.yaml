# The car exactly as the paper has it: the centre of mass follows the Dubins path, with
# π = [x̂; û; 0], and one V and κ have degree 2. The paper gives no input limits and no E₀. We had
# to assume these wide ones, since a steady turn now leaves a large sideslip error.
# For the exact dynamics only part of the turn rate verifies, so this bound is for linearised ones.
name: published_car
approximate: true
constants: {m: 1670, Iz: 2100, lf: 0.99, lr: 1.7, Cf: -61595, Cr: -52095}
states: [x1, x2, x3, x4, x5, x6]
inputs: [u1, u2]
planner_states: [xh1, xh2, xh3]
planner_inputs: [uh1, uh2]
angles: [x3]
f:
  - x5*cos(x3) - x6*sin(x3)
  - x5*sin(x3) + x6*cos(x3)
  - x4
  - 2/Iz*(lf*Cf*(x6 + lf*x4) - lr*Cr*(x6 - lr*x4))/x5
  - x4*x6
  - -x4*x5 + 2/m*(Cf*(x6 + lf*x4) + Cr*(x6 - lr*x4))/x5
g: [[0, 0], [0, 0], [0, 0], [-2/Iz*lf*Cf, 0], [0, 1], [-2/m*Cf, 0]]
f_hat: [uh2*cos(xh3), uh2*sin(xh3), uh1]
pi: [xh1, xh2, xh3, uh1, uh2, 0]
phi:
  - [cos(xh3), sin(xh3), 0, 0, 0, 0]
  - [-sin(xh3), cos(xh3), 0, 0, 0, 0]
  - [0, 0, 1, 0, 0, 0]
  - [0, 0, 0, 1, 0, 0]
  - [0, 0, 0, 0, 1, 0]
  - [0, 0, 0, 0, 0, 1]
sample_time: 0.1
U: {u1: [-1.2, 1.2], u2: [-8, 8]}
U_hat: {uh1: [-pi/8, pi/8], uh2: [2, 4]}
delta_U_hat: {uh1: [-pi/50, pi/50], uh2: [-0.075, 0.075]}
E0: {half_axes: [0.02, 0.02, 0.01, 0.02, 0.02, 0.02]}
norms: {position: [e1, e2]}
synthesis:
  feedforward_degree: 2
