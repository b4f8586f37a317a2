"""The sweep, its probes and the trials. It knows Monitor and Generator, and no kind by name."""
