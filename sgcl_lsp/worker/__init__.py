"""Inference in processes of its own. The two sides share only `messages`."""
