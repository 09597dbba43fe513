"""What a file says about its picture, whatever its format."""
