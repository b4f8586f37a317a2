"""`judge_sound`: a verdict on a recording or a live input."""
