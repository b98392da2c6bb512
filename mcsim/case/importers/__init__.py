"""Cases from other formats."""
