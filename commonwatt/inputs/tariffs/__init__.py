"""What a connection to the grid allows and costs."""
