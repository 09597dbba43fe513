"""The layers of the small networks."""
