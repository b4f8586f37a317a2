"""The model of the person who watches: how visible a change of the screen is."""
