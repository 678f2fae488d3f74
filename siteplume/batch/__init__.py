"""Folders of recordings: on all cores or on a cluster, resumable, and joined by the clock."""
