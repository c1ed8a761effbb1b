"""What a method computes, and how a result is judged: one module a problem."""
