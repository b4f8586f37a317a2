"""Monitoring for a sweep that another program, the host, applies."""
