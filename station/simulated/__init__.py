"""A whole station on the simulated lane: the real controller, with people played in software."""
