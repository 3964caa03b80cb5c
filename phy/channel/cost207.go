package channel

// A Profile lists the mean rays of a multipath channel.
type Profile []Ray

// A Ray is one of a Profile's.
type Ray struct {
	Delay float64 // µs
	Gain  float64 // dB
}

// BadUrban returns the COST 207 Bad Urban profiles by name: bu6 and bu12, which have so
// many rays, and their alternative settings bu6alt and bu12alt. Each ray is meant to fade.
func BadUrban() map[string]Profile {
	return map[string]Profile{
		"bu6":    {{0, -3}, {0.4, 0}, {1, -3}, {1.6, -5}, {5, -2}, {6.6, -4}},
		"bu6alt": {{0, -2.5}, {0.3, 0}, {1, -3}, {1.6, -5}, {5, -2}, {6.6, -4}},
		"bu12": {
			{0, -7}, {0.2, -3}, {0.4, -1}, {0.8, 0}, {1.6, -2}, {2.2, -6},
			{3.2, -7}, {5, -1}, {6, -2}, {7.2, -7}, {8.2, -10}, {10, -15},
		},
		"bu12alt": {
			{0, -7.7}, {0.1, -3.4}, {0.3, -1.3}, {0.7, 0}, {1.6, -2.3}, {2.2, -5.6},
			{3.1, -7.4}, {5, -1.4}, {6, -1.6}, {7.2, -6.7}, {8.1, -9.8}, {10, -15.1},
		},
	}
}

// Taps returns the profile at a sample rate.
func (p Profile) Taps(rate float64) (taps []Tap) {
	for _, ray := range p {
		taps = append(taps, Tap{Delay: ray.Delay * 1e-6 * rate, Gain: ray.Gain})
	}
	return taps
}
