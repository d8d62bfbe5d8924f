"""The layouts that users bring: how each is recognised by its content, and what its rows mean."""
