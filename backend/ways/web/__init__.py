"""What all routes share: transactions, templates, forms, headers and error pages."""
