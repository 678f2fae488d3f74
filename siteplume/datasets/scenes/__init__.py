"""Rendered construction scenes with exact labels. Lengths are metres, z is up, and colours are BGR."""
