package zone

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// checkShape returns the height, and the number of leaves.
func checkShape(t *testing.T, n *tree) (height, leaves int) {
	t.Helper()
	if n.page.len() == 0 || n.page.len() > maxEntries {
		t.Fatalf("a node has %d entries", n.page.len())
	}
	if n.children == nil {
		return 1, 1
	}
	for i, child := range n.children {
		h, l := checkShape(t, child)
		if child.page.key(0) != n.page.key(i) || i > 0 && h != height {
			t.Fatalf("child %d has first key %q and height %d, below key %q among height %d", i, child.page.key(0), h, n.page.key(i), height)
		}
		height, leaves = h, leaves+l
	}
	return height + 1, leaves
}

func checkContents(t *testing.T, n *tree, model map[string]string) {
	t.Helper()
	keys := slices.Sorted(maps.Keys(model))
	i := 0
	n.walkFrom("", func(key, value string) bool {
		if i >= len(keys) || key != keys[i] || value != model[key] {
			t.Fatalf("entry %d is %q, which the model does not have there", i, key)
		}
		want := neighbours{key: key, value: value}
		i++
		if i < len(keys) {
			want.next = keys[i]
		}
		if n.seek(key) != want || n.seek(key+"!") != want {
			t.Fatalf("seeking %q or just after it does not give %v", key, want)
		}
		return true
	})
	if i != len(keys) {
		t.Fatalf("the tree has %d of %d entries", i, len(keys))
	}
}

func TestTreeFollowsAMapAndKeepsOldVersions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []string{"x", "x", "y", strings.Repeat("v", 100), strings.Repeat("w", 5000)}
	var n, old *tree
	model := make(map[string]string)
	var oldModel map[string]string
	for round := range 240 {
		batch := make(map[string]string)
		for range 1 + random.IntN([]int{1, 10, 1500}[round%3]) {
			key := fmt.Sprintf("%04d", random.IntN(6000))
			batch[key] = ""
			if random.IntN(120) > round%120 { // grows, then shrinks
				batch[key] = values[random.IntN(len(values))]
			}
		}
		var edits []entry
		for _, key := range slices.Sorted(maps.Keys(batch)) {
			edits = append(edits, entry{key: key, value: batch[key]})
			model[key] = batch[key]
			if batch[key] == "" {
				delete(model, key)
			}
		}
		n = n.with(edits)
		if n != nil {
			checkShape(t, n)
		}
		if round%8 == 0 {
			checkContents(t, n, model)
			checkContents(t, old, oldModel)
			old, oldModel = n, maps.Clone(model)
		}
	}
}

func filledTree(count int) (n *tree, edits []entry) {
	for i := range count {
		edits = append(edits, entry{key: fmt.Sprintf("%06d", i), value: "same value"})
	}
	return n.with(edits), edits
}

func TestTreeShrinksWithItsContents(t *testing.T) {
	n, edits := filledTree(10000)
	for i, e := range edits {
		if i%100 != 0 {
			n = n.with([]entry{{key: e.key}})
		}
	}
	if _, leaves := checkShape(t, n); leaves > 15 {
		t.Errorf("100 small entries take %d leaves", leaves)
	}
	for i := range edits {
		edits[i].value = ""
	}
	n = n.with(edits)
	if n != nil {
		t.Error("the tree is not empty")
	}
}

func TestOneEditCopiesOnePath(t *testing.T) {
	before, _ := filledTree(50000)
	shared := make(map[*tree]bool)
	var count func(*tree) int
	count = func(n *tree) (fresh int) {
		if shared[n] {
			return 0
		}
		shared[n] = true
		for _, child := range n.children {
			fresh += count(child)
		}
		return fresh + 1
	}
	count(before)
	height, _ := checkShape(t, before)
	if fresh := count(before.with([]entry{{key: "025000", value: "other"}})); fresh != height {
		t.Errorf("one edit made %d nodes in a tree of height %d", fresh, height)
	}
}

func TestPageStoresEqualValuesOnce(t *testing.T) {
	value := strings.Repeat("v", 100)
	p := packPage([]entry{{key: "a", value: value}, {key: "b", value: "other"}, {key: "c", value: value}})
	if strings.Count(string(p), value) != 1 || p.value(0) != value || p.value(1) != "other" || p.value(2) != value {
		t.Errorf("the page is %q", p)
	}
}
