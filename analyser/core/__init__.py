"""Words that every layer shares: units, verdicts, the clock, errors, events and messages."""
