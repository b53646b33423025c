class UserError(Exception):
    """Something that the owner can put right. The message names the cause and is shown as is."""
