"""Drivers for the bench's instruments: signal generators and power meters."""
