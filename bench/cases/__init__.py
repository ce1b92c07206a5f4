"""The records that methods get, and what each can reveal."""
