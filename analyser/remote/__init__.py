"""The SCPI voltmeter, which other programs reach over a socket."""
