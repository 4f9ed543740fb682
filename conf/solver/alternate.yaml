use: alternate
