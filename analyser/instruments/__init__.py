"""The bench's instruments, each run by one engine from a driver that is a data file."""
