package packed

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"
	"weak"
)

// checkShape returns the height, and the number of leaves.
func checkShape(t *testing.T, n *tree) (height, leaves int) {
	t.Helper()
	if n.len() == 0 || n.len() > maxEntries {
		t.Fatalf("a node has %d entries", n.len())
	}
	if n.isLeaf() {
		return 1, 1
	}
	for i, child := range n.children {
		h, l := checkShape(t, child)
		if child.firstKey() != n.branch().key(i) || i > 0 && h != height {
			t.Fatalf("child %d has first key %q and height %d, below key %q among height %d",
				i, child.firstKey(), h, n.branch().key(i), height)
		}
		height = h
		leaves += l
	}
	return height + 1, leaves
}

// checkPlace compares Seek with a search of the sorted keys.
func checkPlace(t *testing.T, m Map, model map[string]string, keys []string, sought string) {
	t.Helper()
	i, exact := slices.BinarySearch(keys, sought)
	if exact {
		i++
	}
	var floor, next string
	if i > 0 {
		floor = keys[i-1]
	}
	if i < len(keys) {
		next = keys[i]
	}

	p := m.Seek(sought)
	isRight := p.Exact == exact && p.HasFloor() == (i > 0) && string(p.AppendFloor(nil)) == floor && p.Next() == next &&
		p.FloorIsPrefix == (i > 0 && strings.HasPrefix(sought, floor)) && p.Value(floor, nil) == model[floor] &&
		p.SharedWithFloor == commonPrefixLen(sought, floor) && p.SharedWithNext == commonPrefixLen(sought, next)
	if !isRight {
		t.Fatalf("%q lies between %q and %q, and its place is %+v", sought, floor, next, p)
	}
}

// checkDictionary returns how many values are shared, after checking their counts of uses.
func checkDictionary(t *testing.T, m Map) int {
	t.Helper()
	uses := make(map[valueID]uint32)
	for c := m.From(""); c.Next(); {
		uses[c.leaf.value.id]++
	}
	delete(uses, noID)
	for id := noID + 1; m.shared != nil && id <= m.shared.lastID; id++ {
		text := m.shared.slots.at(int(id)).template
		isFound := m.shared.find(text, m.shared.hash(text)) == id
		if m.shared.uses.at(int(id)) != uses[id] || (text != "") != (uses[id] > 0) || isFound != (text != "") {
			t.Fatalf("%q has %d uses, and %d are counted", text, uses[id], m.shared.uses.at(int(id)))
		}
	}
	return len(uses)
}

func checkContents(t *testing.T, m Map, model map[string]string) {
	t.Helper()
	keys := slices.Sorted(maps.Keys(model))
	i := 0
	for c := m.From(""); c.Next(); i++ {
		if i >= len(keys) || c.Key() != keys[i] || c.Value(nil) != model[keys[i]] {
			t.Fatalf("entry %d is %q, which the model does not have there", i, c.Key())
		}
		for _, sought := range []string{keys[i], keys[i] + "!", keys[i][:len(keys[i])-1]} {
			checkPlace(t, m, model, keys, sought)
		}
	}
	if i != len(keys) || m.Len() != i {
		t.Fatalf("the map has %d of %d entries, and counts %d", i, len(keys), m.Len())
	}
	checkDictionary(t, m)
}

func saveAndLoad(t *testing.T, m Map) Map {
	t.Helper()
	var r Reader
	for page := range m.Pages() {
		if err := r.Add(string(page)); err != nil {
			t.Fatal(err)
		}
	}
	return r.Map()
}

func randomValue(random *rand.Rand, key string) string {
	number := strings.ReplaceAll(key, ".", "")
	switch random.IntN(6) {
	case 0:
		return strings.Repeat("w", 5000)
	case 1:
		return fmt.Sprint("unique", random.Uint64())
	case 2:
		return number + number + "0" + number[1:]
	case 3:
		return "x"
	default:
		return fmt.Sprintf("tel:+%s;rn=%d", number, random.IntN(400))
	}
}

func TestAMapFollowsItsModelAndKeepsOldVersions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	prefixes := []string{"", "4.2.0.", strings.Repeat("long", 100)}
	var m, old Map
	model := make(map[string]string)
	var oldModel map[string]string
	for round := range 240 {
		batch := make(map[string]string)
		for range 1 + random.IntN([]int{1, 10, 1500}[round%3]) {
			key := fmt.Sprint(prefixes[random.IntN(len(prefixes))], random.IntN(2000))
			batch[key] = ""
			// The map grows, and then shrinks.
			if random.IntN(120) > round%120 {
				batch[key] = randomValue(random, key)
			}
		}
		var edits []Edit
		for _, key := range slices.Sorted(maps.Keys(batch)) {
			edits = append(edits, Edit{Key: key, Value: batch[key]})
			model[key] = batch[key]
			if batch[key] == "" {
				delete(model, key)
			}
		}

		m.With(edits[:len(edits)/2]) // A version that is dropped must leave no trace.
		m = m.With(edits)
		if round%20 == 0 {
			m = saveAndLoad(t, m)
		}
		if m.root != nil {
			checkShape(t, m.root)
		}
		if round%8 == 0 {
			checkContents(t, m, model)
			checkContents(t, old, oldModel)
			old = m
			oldModel = maps.Clone(model)
		}
	}
}

// ported returns a map of numbers, each with its own digits and one of a hundred routing numbers.
func ported(count int) (m Map, edits []Edit) {
	for i := range count {
		number := fmt.Sprint(12025000000 + 3*i)
		edits = append(edits, Edit{Key: number, Value: fmt.Sprintf("tel:+%s;npdi;rn=+1303%03d", number, i*7%100)})
	}
	return m.With(edits), edits
}

func TestValuesThatDifferInTheirOwnDigitsAreStoredOnceAndFreed(t *testing.T) {
	m, edits := ported(50_000)
	size := 0
	for page := range m.Pages() {
		size += len(page)
	}
	if shared := checkDictionary(t, m); shared != 100 || size > 6*len(edits) {
		t.Errorf("%d values are shared, and the map takes %d bytes", shared, size)
	}

	var scratch Scratch
	allocations := testing.AllocsPerRun(10, func() {
		scratch = scratch[:0]
		if got := m.Get(edits[777].Key, &scratch); got != edits[777].Value {
			t.Errorf("got %q", got)
		}
	})
	if allocations > 0 {
		t.Errorf("reading a value allocates %v times", allocations)
	}

	for i := range edits {
		if i%100 != 0 {
			edits[i].Value = ""
		}
	}
	if shared := checkDictionary(t, m.With(edits)); shared != 1 {
		t.Errorf("%d values are still shared", shared)
	}
}

func TestAFullDictionaryLeavesValuesInTheLeaves(t *testing.T) {
	var edits []Edit
	for i := range 2 * (MaxShared + 100) {
		edits = append(edits, Edit{Key: fmt.Sprintf("%07d", i), Value: fmt.Sprintf("%x", i/2)})
	}
	m := saveAndLoad(t, Map{}.With(edits))
	last := edits[len(edits)-1]
	if m.shared.lastID != MaxShared || m.Get(last.Key, nil) != last.Value {
		t.Errorf("%d values are shared, and the last is %q", m.shared.lastID, m.Get(last.Key, nil))
	}
}

func TestATreeShrinksWithItsContents(t *testing.T) {
	m, edits := ported(10_000)
	for i, e := range edits {
		if i%100 != 0 {
			m = m.With([]Edit{{Key: e.Key}})
		}
	}
	if _, leaves := checkShape(t, m.root); leaves > 15 {
		t.Errorf("100 small entries take %d leaves", leaves)
	}
	for i := range edits {
		edits[i].Value = ""
	}
	if m.With(edits) != (Map{}) {
		t.Error("the map is not empty")
	}
}

func TestOneEditCopiesOnePath(t *testing.T) {
	before, edits := ported(50_000)
	known := make(map[*tree]bool)
	var count func(*tree) int
	count = func(n *tree) (fresh int) {
		if known[n] {
			return 0
		}
		known[n] = true
		for _, child := range n.children {
			fresh += count(child)
		}
		return fresh + 1
	}
	count(before.root)
	height, _ := checkShape(t, before.root)
	if fresh := count(before.With([]Edit{{Key: edits[25_000].Key, Value: "other"}}).root); fresh != height {
		t.Errorf("one edit made %d nodes in a tree of height %d", fresh, height)
	}
}

func TestDrainLetsGoOfWhatItHasPassed(t *testing.T) {
	m, edits := ported(5000)
	first := weak.Make(unsafe.StringData(string(m.root.appendLeaves(nil)[0])))
	count := 0
	for c := m.Drain(); c.Next(); count++ {
		if c.Key() != edits[count].Key {
			t.Fatalf("entry %d is %q", count, c.Key())
		}
		if count == 2500 {
			runtime.GC()
			if first.Value() != nil {
				t.Error("halfway, the first leaf is still held")
			}
		}
	}
	if count != len(edits) {
		t.Errorf("it gives %d entries", count)
	}
}

func TestAReaderRefusesPagesOrMakesASoundMap(t *testing.T) {
	m, _ := ported(300)
	var pages []string
	for page := range m.Pages() {
		pages = append(pages, string(page))
	}
	random := rand.New(rand.NewPCG(3, 4))
	refused := 0
	for range 1000 {
		damaged := slices.Clone(pages)
		i := len(pages) - 1 - random.IntN(8)
		page := []byte(damaged[i])
		page[random.IntN(min(len(page), 40))] ^= 1 << random.IntN(8)
		damaged[i] = string(page)

		var r Reader
		if slices.ContainsFunc(damaged, func(page string) bool { return r.Add(page) != nil }) {
			refused++
			continue
		}
		loaded := r.Map()
		for c := loaded.From(""); c.Next(); {
			if loaded.Get(c.Key(), nil) != c.Value(nil) {
				t.Fatalf("%q is not found", c.Key())
			}
		}
	}
	if refused < 300 {
		t.Errorf("only %d were refused", refused)
	}
}
