"""Settings and texts, as the editor reports them."""
