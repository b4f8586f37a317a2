"""Reads sound and frames from devices and recordings behind one protocol, and writes them out."""
