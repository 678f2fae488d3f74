"""HTML, CSV and annotated video."""
