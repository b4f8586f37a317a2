"""One function for each thing that a user asks for. It opens what a plan names."""
