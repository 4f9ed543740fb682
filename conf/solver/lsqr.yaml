use: lsqr
