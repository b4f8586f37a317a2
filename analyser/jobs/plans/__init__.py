"""Loading a plan, writing a new one, and looking up a limit."""
