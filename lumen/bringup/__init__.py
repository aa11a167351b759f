"""The first hour with a new board: find each chip, try it at a low current, and report what follows."""
