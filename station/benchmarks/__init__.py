"""Measurements of the lane's speed, size and accuracy, which run on any machine."""
