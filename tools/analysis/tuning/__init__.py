"""`gyrostat tune`: a quick model proposes filters, and the loop's own margins decide the bandwidth."""
