"""From a plan file to its points, checked before any device is touched."""
