"""What people read: tables, figures, pages and terminal text."""
