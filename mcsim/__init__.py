"""A simulator of Europe's coupled day-ahead and intraday electricity markets."""
