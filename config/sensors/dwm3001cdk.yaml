# Qorvo DWM3001CDK with the CLI firmware. Give `polls` the robots of the initiator's -PADDR list.
version: 1
baud: 115200
polls: []
