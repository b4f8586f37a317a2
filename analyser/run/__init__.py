"""The sweep, its exposures and the trials. It knows Monitor and Generator, and no kind by name."""
