"""Whatever watches the set. Each kind is one file here; see docs/architecture.md."""
