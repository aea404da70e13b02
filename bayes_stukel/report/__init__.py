"""Text, tables, plots and pages, from one set of wordings."""
