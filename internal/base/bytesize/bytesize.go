// Package bytesize reads counts of bytes as people write them in settings.
package bytesize

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	syntax     = regexp.MustCompile(`^(\d+)(?:([KMGT])(?:I?B)?|B)?$`)
	unitShifts = map[string]int{"K": 10, "M": 20, "G": 30, "T": 40}
)

// Parse reads a count of bytes. K, M, G and T are powers of 1,024, with or without B or iB.
func Parse(text string) (int64, error) {
	if match := syntax.FindStringSubmatch(strings.ToUpper(text)); match != nil {
		digits := match[1]
		shift := unitShifts[match[2]]
		// With the smaller bit size, a count that the shift would overflow is refused.
		if n, err := strconv.ParseInt(digits, 10, 64-shift); err == nil {
			return n << shift, nil
		}
	}
	return 0, fmt.Errorf("%q is not a size, such as 500K or 64M", text)
}
