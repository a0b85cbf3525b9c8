package predict

// LastSuccessor predicts the file that followed last time. It is Noah with no stability asked for.
func LastSuccessor() Predictor { return NewNoah(0) }
