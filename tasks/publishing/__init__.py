"""Joining the stages' results, applying the gates, and making a version visible."""
