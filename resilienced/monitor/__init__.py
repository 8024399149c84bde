"""Link state, reports and analysis. No I/O and no clock: observations in, reports out."""
