"""Whatever watches the EUT. Each kind is one file here; see docs/architecture.md."""
