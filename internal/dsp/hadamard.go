package dsp

// WalshHadamard replaces x, whose length is a power of two, by its correlations
// with the rows of the Sylvester matrix: row m has (-1)^popcount(i&m) at i.
func WalshHadamard(x []complex64) {
	if len(x)&(len(x)-1) != 0 {
		panic("dsp: Walsh-Hadamard length is not a power of two")
	}
	if !walshHadamardVector(x) {
		walshHadamardGo(x)
	}
}

func walshHadamardGo(x []complex64) {
	for half := 1; half < len(x); half *= 2 {
		for at := 0; at < len(x); at += 2 * half {
			low, high := x[at:at+half], x[at+half:][:half]
			for i, a := range low {
				low[i], high[i] = a+high[i], a-high[i]
			}
		}
	}
}
