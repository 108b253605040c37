package lab

import (
	"iter"
	"math/rand/v2"
	"slices"
)

// maxMutations is the most damage that one mutant gets.
const maxMutations = 3

// tellingBytes have a meaning in DNS messages, as lengths, counts or the start of a pointer.
const tellingBytes = "\x00\x01\xc0\xff"

// Mutants yields slightly damaged copies of a fuzzing seed. As further seeds,
// they make every test run a short search that is the same each time.
func Mutants(random *rand.Rand, seed []byte, count int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for range count {
			mutant := slices.Clone(seed)
			for range 1 + random.IntN(maxMutations) {
				mutant = mutate(random, mutant)
			}
			if !yield(mutant) {
				return
			}
		}
	}
}

// mutate damages data at one place. Mostly it flips a bit. One time in eight each, it cuts the data
// off, drops a byte, or overwrites one.
func mutate(random *rand.Rand, data []byte) []byte {
	if len(data) == 0 {
		return data
	}
	at := random.IntN(len(data))
	switch random.IntN(8) {
	case 0:
		return data[:at]
	case 1:
		return slices.Delete(data, at, at+1)
	case 2:
		data[at] = tellingBytes[random.IntN(len(tellingBytes))]
	default:
		data[at] ^= 1 << random.IntN(8)
	}
	return data
}
