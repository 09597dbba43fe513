"""Finding and filtering groups of similar patches."""
