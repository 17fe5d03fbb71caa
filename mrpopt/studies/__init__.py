"""Many results: comparisons, sweeps, the frontier and simulation."""
