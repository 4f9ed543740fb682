"""What speaks for or against a result: the fit of each gather, left-out scores, concerns and the posterior."""
