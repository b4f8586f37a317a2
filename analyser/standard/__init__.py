"""GB/T 9383—1999 (CISPR 20:1998) as data: limits, criteria, and the rules for applying them."""
