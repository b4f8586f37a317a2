"""What every layer shares: units, verdicts, results, the clock, errors, events and messages."""
