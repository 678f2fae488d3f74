"""Watching cameras for weeks: a process for each, one store, alerts, and a dashboard."""
