"""File → outages."""
