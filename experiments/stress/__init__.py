"""A search for input on which a method is not backward stable. It knows the method's errors, and its source."""
