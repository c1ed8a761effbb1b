"""What every layer uses to tell its caller something: errors for unknown names, and notice of fallbacks."""
