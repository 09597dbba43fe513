"""Find and mend what is neither picture nor noise: spots, stripes and fixed patterns."""
