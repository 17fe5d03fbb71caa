"""From chosen columns to the outages within a window, with odd rows put right."""
