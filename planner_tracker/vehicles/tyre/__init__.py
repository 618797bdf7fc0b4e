"""The paper's bicycle model with linear tyres, which follows a plan in time."""
