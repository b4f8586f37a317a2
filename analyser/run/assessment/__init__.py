"""Exposes the EUT until one setting has its verdict."""
