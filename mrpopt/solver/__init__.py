"""System → measures."""
