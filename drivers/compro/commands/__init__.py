"""The commands that only a comPro reader has."""
