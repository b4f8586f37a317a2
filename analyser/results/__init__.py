"""A sample's results together: coverage, the decision rule and the verdict."""
