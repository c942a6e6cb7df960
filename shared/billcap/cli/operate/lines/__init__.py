"""The commands for lines, and the laying out of lines and events for a person."""
