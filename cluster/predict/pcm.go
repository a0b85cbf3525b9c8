package predict

// PCM is the partitioned context model: FMOC with at most partitionSize nodes under each file.
func PCM(partitionSize int) Predictor { return &trie{partitionSize: max(partitionSize, 1)} }
