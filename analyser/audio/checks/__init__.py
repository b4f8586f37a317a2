"""The checks that stand between a reading of S/I and its verdict."""
