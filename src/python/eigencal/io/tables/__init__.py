"""Text tables, and what their headings say."""
