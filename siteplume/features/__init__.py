"""From crops to numbers: interest points, descriptors, words and joint motion."""
