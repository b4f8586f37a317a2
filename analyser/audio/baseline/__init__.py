"""What the EUT sounds like with RF off."""
