"""Label files, labelled sets of videos, and the scene renderer."""
