"""Users' channels: tables and arrays, and the meaning of their axes."""
