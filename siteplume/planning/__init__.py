"""What an operation is expected to emit, and why the site emitted something else. Nothing here reads video."""
