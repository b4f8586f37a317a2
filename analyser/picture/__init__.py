"""Picture: how visible a change of the screen is, in just-noticeable differences (JND).

These words are used throughout the folder:

- A *code* is an 8-bit pixel value, from 0 to 255, or one step of it. *Light* is linear.
- The *clean* frames are those of the baseline, taken with RF off.
- The *room* is all that the camera sees around the screen.
- The *rim* is the narrow strip along the screen's edge, where the picture meets the bezel.
- *Snow* is random noise in the EUT's picture. It is a fault, unlike the camera's own noise.
- The camera has *fresh noise* if its noise is new in each frame, and not repeated by a codec.
- *Grain* is fine structure that stands still in the plain parts of the clean picture.
"""

from analyser.picture.viewer.model import visibility

__all__ = ["visibility"]
