"""Only the owner gets in: the password, logins, and the checks on every request."""
