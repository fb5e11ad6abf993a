"""Results: tables, figures, folders and reports."""
