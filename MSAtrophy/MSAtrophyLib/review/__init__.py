"""A reader's corrections: what they do to the figures, and where a study keeps them."""
