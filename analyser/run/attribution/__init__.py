"""Which exposure caused each impairment, and the verdict that follows."""
