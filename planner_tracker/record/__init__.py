"""The record of a drive, and the verdict on it."""
