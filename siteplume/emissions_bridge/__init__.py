"""From activities to emissions: Eq. 3-1, and the rates that it takes. Nothing here reads video."""
