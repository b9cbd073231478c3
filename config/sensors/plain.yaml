# Home-made firmware that prints `peer,range` lines, in metres.
version: 1
baud: 115200
polls: all
