"""What every layer uses: priors, records, notices, errors and limits."""
