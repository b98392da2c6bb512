"""What a virtual power plant should offer, at prices that it cannot move."""
