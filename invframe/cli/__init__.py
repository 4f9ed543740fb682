"""The invframe command."""
