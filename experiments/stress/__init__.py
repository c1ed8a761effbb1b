"""A search for input on which a method is not backward stable. It knows nothing about the method."""
