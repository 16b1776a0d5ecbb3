"""What people see: styles, charts, reports and the curve explorer."""
