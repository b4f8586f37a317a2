"""Picture: how visible a change of the screen is, in just-noticeable differences (JND)."""

from analyser.picture.viewer.model import visibility

__all__ = ["visibility"]
