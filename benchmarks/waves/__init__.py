"""The gravitational-wave problem of examples/gravitational_wave.py: a reference and scores."""
