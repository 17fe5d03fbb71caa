"""Which column holds what. `survey` goes by the values, and `judge` and `units` choose or ask."""
