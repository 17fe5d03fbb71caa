"""Which column holds what. `profile` goes by values, and `inference` and `units` choose or ask."""
