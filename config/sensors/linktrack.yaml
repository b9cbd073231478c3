# Nooploop LinkTrack. In DR mode, with the role NODE, every radio ranges to every other.
version: 1
baud: 921600
polls: all
