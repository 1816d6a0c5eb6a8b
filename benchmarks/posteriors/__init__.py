"""Posteriors with known answers: how many evaluations each method needs, and whether it knows."""
