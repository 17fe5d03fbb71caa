"""Costs, requirements and search ranges; reading and writing model files."""
