"""What a fleet is, and the rules that it follows."""
