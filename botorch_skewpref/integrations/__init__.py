"""Adapters to other libraries. Each is a module that needs the extra of its name."""
