package progress

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyLongWorkReports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lines []string
		ctx := With(t.Context(), func(line string) { lines = append(lines, line) })
		meter := From(ctx).Start("Reading 100%.csv", "rows")
		unheard := From(t.Context()).Start("Reading", "rows")
		for range 12 {
			for range stepsPerLook {
				meter.Step()
				unheard.Step()
			}
			time.Sleep(time.Second)
		}
		want := []string{"Reading 100%.csv: 6144 rows so far", "Reading 100%.csv: 11264 rows so far"}
		if !slices.Equal(lines, want) {
			t.Errorf("the reports are %q", lines)
		}
	})
}
