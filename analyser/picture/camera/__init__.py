"""Taking the camera out: its tone curve, blur, exposure and noise."""
