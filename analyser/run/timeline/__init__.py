"""Each monitor's input, judged without a break."""
