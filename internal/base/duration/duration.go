// Package duration reads durations as people write them in settings.
package duration

import (
	"fmt"
	"regexp"
	"time"
)

const (
	hoursPerDay  = 24
	hoursPerWeek = 7 * hoursPerDay
)

var daysOrWeeks = regexp.MustCompile(`^(\d{1,4})([dw])$`)

// Parse reads a duration, and checks that it is between least and most, inclusive. Besides the
// forms of time.ParseDuration, it accepts whole days and weeks, such as 30d and 2w.
func Parse(text string, least, most time.Duration) (time.Duration, error) {
	d, err := parse(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration, such as 500ms or 30s", text)
	}
	if d < least || d > most {
		return 0, fmt.Errorf("%s is not between %s and %s", text, least, most)
	}
	return d, nil
}

func parse(text string) (time.Duration, error) {
	match := daysOrWeeks.FindStringSubmatch(text)
	if match == nil {
		return time.ParseDuration(text)
	}

	count := match[1]
	unit := match[2]
	hours, err := time.ParseDuration(count + "h")
	if unit == "w" {
		return hours * hoursPerWeek, err
	}
	return hours * hoursPerDay, err
}
