"""What is known of the values of variables at one place."""
