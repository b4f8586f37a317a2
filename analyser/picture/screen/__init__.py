"""Finding the screen in a frame, following it, and laying it on an upright grid."""
