"""From frames to a verdict on the picture."""
