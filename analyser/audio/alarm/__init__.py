"""The first milliseconds of a failure: the provisional alarm and the earliest verdict."""
