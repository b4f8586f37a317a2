"""The ports on which other programs reach the monitors: SCPI, and RadiMation's EUT controller."""
