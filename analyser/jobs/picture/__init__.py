"""`judge_picture`, `locate`, and the test pattern."""
