"""The bench page, which a browser shows."""
