"""Scoring windows, decoding them into activities, training, and the model file."""
