"""Failure probabilities, beside the methods that were made for them."""
