# No learned stage draws any pixel.
method: hybrid
repair: auto
