"""The topics that are folded under each question. One with nothing to show returns None."""
