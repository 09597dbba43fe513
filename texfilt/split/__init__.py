"""Split a picture that has no noise into its cartoon and its texture. Texture is what repeats."""
