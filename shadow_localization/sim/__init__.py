"""Simulated radios, motion and swarms, and Gazebo worlds."""
