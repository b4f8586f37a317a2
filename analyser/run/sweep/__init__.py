"""The sweep: every point of a plan, measured and stored."""
