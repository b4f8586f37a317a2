"""The bench itself: opening it, listing its devices, and testing it."""
