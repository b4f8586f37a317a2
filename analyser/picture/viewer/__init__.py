"""The person: how visible a change of the screen is."""
