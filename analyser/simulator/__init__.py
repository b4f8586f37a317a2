"""A simulated bench. It gives out only samples and frames, so no meter can see its truth.

The numbers that describe its EUT, camera and amplifier are made up. None was measured.
"""
