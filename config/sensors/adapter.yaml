# Any other driver: give `topic`, `range` and `peer` beside `device: adapter`. Nothing is known of
# whom it asks, so its silence counts for nothing until you set `polls`.
version: 1
polls: []
