"""The meters: the selective, band and weighted readings, and the reference tone."""
