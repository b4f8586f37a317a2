"""The judge of sound with the tone left on: clicks, dropouts and mutes.

Each channel (`channel.py`) locks on to its tone (`tone_lock.py`), and then follows it in frames of
about 1 ms (`tone_tracker.py`). A detector turns the frames into events (`line_detector.py` or
`room_detector.py`). The judge (`judge.py`) gives its verdict by the checks in `checks.py`.
"""
