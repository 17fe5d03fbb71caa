"""The services that all strategies share: counting, limits, the solution pool and the result."""
