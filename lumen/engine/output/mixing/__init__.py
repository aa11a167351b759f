"""What each light should show: its claims, cross-fades and limits, their mix, and that as one effect."""
