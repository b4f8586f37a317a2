"""A clean picture that moves.

`learning.py` tells its kinds apart. A picture that repeats is a loop (`loop.py`), and each frame is
compared with the same phase of it (`damage.py`). One that never does can only be required to keep
moving (`activity.py`). The user's own regions are in `regions.py`.

Images here are in *cells*: at half the resolution of the screen's grid, as 8-bit BGR.
"""
