"""The local page on which a person labels a video."""
