"""The one reader of the tables that users bring, however they were saved. It knows formats, and no electricity."""
