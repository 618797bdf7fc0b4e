# The paper's Examples 1 and 2: a double integrator follows a single integrator.
# The paper gives no numbers for them; these are ours.
name: double_integrator
states: [s, v]
inputs: [u]
planner_states: [s_hat]
planner_inputs: [v_hat]
f: [v, 0]
g: [[0], [1]]
f_hat: [v_hat]
pi: [s_hat, v_hat]
sample_time: 0.1
U: {u: [-5, 5]}
U_hat: {v_hat: [-2, 2]}
delta_U_hat: {v_hat: [-0.1, 0.1]}
E0: {half_axes: [0.01, 0.01]}
norms: {position: [e1]}
# The planner may use the whole track, so the safety check fails until X_hat has shrunk.
X: {s: [-10, 10], v: [-3, 3]}
X_hat: {s_hat: [-10, 10]}
synthesis:
  shrink: true
  bound: polytope
  normals: [[1, 0], [-1, 0], [10, 1], [-10, -1], [0, 1], [0, -1]]
