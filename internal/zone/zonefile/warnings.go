package zonefile

import "fmt"

// maxWarningsOfKind is how many warnings of one kind are listed. A large file may deserve a million.
const maxWarningsOfKind = 10

// A warningKind says what a warning is about. Its text completes the line that counts those not listed.
type warningKind string

const (
	refusedByBIND  warningKind = "lines that BIND would refuse"
	outsideZone    warningKind = "records with names outside the zone"
	ttlUnlikeBINDs warningKind = "records to which BIND would give another TTL"
	ttlOverruled   warningKind = "records whose TTL differs from their RRset's"
	splitText      warningKind = "lines whose generated text is several strings"
)

// warnings collects the warnings of one load.
type warnings struct {
	listed []error
	kinds  []warningKind // Each kind that has occurred, in the order of its first time.
	counts map[warningKind]int
}

// add notes a warning. It calls describe only if the warning is to be listed.
func (w *warnings) add(kind warningKind, describe func() error) {
	if w.counts == nil {
		w.counts = make(map[warningKind]int)
	}
	if w.counts[kind] == 0 {
		w.kinds = append(w.kinds, kind)
	}
	w.counts[kind]++
	if w.counts[kind] <= maxWarningsOfKind {
		w.listed = append(w.listed, describe())
	}
}

// all returns the warnings that are listed, and then one for each kind of which there were more. Those
// name the zone's main file.
func (w *warnings) all(mainFile string) []error {
	all := w.listed
	for _, kind := range w.kinds {
		if more := w.counts[kind] - maxWarningsOfKind; more > 0 {
			all = append(all, fmt.Errorf("%s: there are %d more %s", mainFile, more, kind))
		}
	}
	return all
}
