"""How a picture is laid out in its pixels, as far as that must be known before its noise."""
