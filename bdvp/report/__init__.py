"""Results as plots, tables and an HTML page."""
