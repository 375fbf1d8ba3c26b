"""What carriers want: their rankings and costs, and what they are told about them."""
