package predict

// NewPLS returns the program-based last successor: what followed a file the last time that the
// same program opened it, whoever ran it.
func NewPLS() *PULnS { return &PULnS{n: 1, anyUser: true} }
