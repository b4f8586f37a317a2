"""Each writer lays a report's content out in one format."""
