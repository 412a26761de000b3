"""The commands of auditors, who check, explain and copy a history."""
