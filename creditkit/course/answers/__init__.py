"""The right answer to each exercise, and its typical mistakes: one module a chapter."""
