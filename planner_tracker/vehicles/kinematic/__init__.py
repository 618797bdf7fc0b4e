"""The kinematic model: steering angle and speed in, proved from rest to rest."""
