package framing

// SplitMix is Steele, Lea and Flood's SplitMix64 generator; its value is the
// seed. Air formats draw their sequences from it, because it takes four lines to
// specify and can never change.
type SplitMix uint64

// Next returns the next 64 bits.
func (s *SplitMix) Next() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Permutation returns 0 to n-1, shuffled: for i from 1 up, element i is swapped
// with element Next() mod (i+1).
func (s *SplitMix) Permutation(n int) []int {
	order := make([]int, n)
	for i := 1; i < n; i++ {
		j := s.Next() % uint64(i+1)
		order[i] = order[j]
		order[j] = i
	}
	return order
}

// Bits returns n bits, one to a byte, taking each Next from its lowest bit up.
func (s *SplitMix) Bits(n int) []byte {
	bits := make([]byte, n)
	var word uint64
	for i := range bits {
		if i%64 == 0 {
			word = s.Next()
		}
		bits[i] = byte(word >> (i % 64) & 1)
	}
	return bits
}
