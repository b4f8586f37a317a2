"""The edge where files that people type come in: text, TOML, CSV and Excel."""
