"""Running and measuring one program under limits, inside a sandbox if one is available."""
