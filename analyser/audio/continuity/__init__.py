"""The judge of sound with the tone left on: clicks, dropouts and mutes."""
