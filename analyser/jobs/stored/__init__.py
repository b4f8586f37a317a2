"""The jobs that read stored results, and make reports of them."""
