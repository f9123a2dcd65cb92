"""From the vectors at probes to figures: moments, masses, digits and bounds."""
