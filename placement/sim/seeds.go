package sim

import "flag"

var (
	seedCount = flag.Int("seeds", 0, "how many seeded fault runs to make, in place of a quick sample")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first fault run")
)

// Seeds returns the seeds that the flags -seeds and -first-seed ask for. Sample is how many there are by default.
func Seeds(sample int) []uint64 {
	count := sample
	if *seedCount > 0 {
		count = *seedCount
	}
	seeds := make([]uint64, count)
	for i := range seeds {
		seeds[i] = *firstSeed + uint64(i)
	}
	return seeds
}
