"""Steps of partial differential equations."""
