"""What is learnt with RF off: the clean picture, and what the camera can show of a fault."""
