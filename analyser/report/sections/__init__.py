"""The parts of a report, as content in no format."""
