"""The kinematic model's control: the proved law, its entry test and its speed governor."""
