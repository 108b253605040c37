// Package duration reads durations as people write them in settings.
package duration

import (
	"fmt"
	"regexp"
	"time"
)

var long = regexp.MustCompile(`^(\d{1,4})([dw])$`)

// Parse returns a duration from least to most. Whole days and weeks may be written
// as 30d and 2w.
func Parse(text string, least, most time.Duration) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if m := long.FindStringSubmatch(text); m != nil {
		d, err = time.ParseDuration(m[1] + "h")
		d *= map[string]time.Duration{"d": 24, "w": 7 * 24}[m[2]]
	}
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration, such as 500ms or 30s", text)
	}
	if d < least || d > most {
		return 0, fmt.Errorf("%s is not between %s and %s", text, least, most)
	}
	return d, nil
}
