"""The instruments of a run: the owner of RF, levelling, and the wanted signal."""
