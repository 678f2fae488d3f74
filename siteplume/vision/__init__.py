"""From a video file to steady, machine-centred crops."""
