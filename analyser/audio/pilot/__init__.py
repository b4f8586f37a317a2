"""The pilot: a faint tone outside the measured band, which stays on while S/I is read.

`tone.py` finds it with RF off, in the sound that `meters.py` keeps.
`remover.py` takes it out of the sound, and `frames.py` measures it about once a millisecond. From
those frames, `follower.py` undoes any change of gain, and `breaks.py` finds the clicks, dropouts
and lost frames. `opening.py` finds the reference tone in a recording of the clip.
"""
