package packed

// writerBatch is how many edits a Writer gathers before it makes them.
const writerBatch = 4096

// Writer makes a map by any number of edits, in little memory beyond the result. They may come in any order, but
// long runs of ascending keys are by far the quickest. The zero value starts with an empty map.
type Writer struct {
	m     Map
	edits []Edit
	// arena has the bytes of the edits.
	arena []byte
}

// Writer returns a writer that starts with the map.
func (m Map) Writer() Writer { return Writer{m: m} }

// Set makes an Edit, and keeps none of its memory.
func (w *Writer) Set(key, value []byte) {
	if last := len(w.edits) - 1; last+1 == writerBatch || (last >= 0 && view(key) <= w.edits[last].Key) {
		w.Map()
	}
	start := len(w.arena)
	w.arena = append(append(w.arena, key...), value...)
	valueStart := start + len(key)
	w.edits = append(w.edits, Edit{Key: view(w.arena[start:valueStart]), Value: view(w.arena[valueStart:])})
}

// Map returns the map with the edits so far.
func (w *Writer) Map() Map {
	w.m = w.m.With(w.edits)
	w.edits = w.edits[:0]
	w.arena = w.arena[:0]
	return w.m
}
