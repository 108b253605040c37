package pool

import (
	"errors"
	"slices"
	"testing"
)

type file struct {
	name   string
	closes int
}

func (f *file) Close() { f.closes++ }

func acquire(t *testing.T, p *Pool[*file], name string) (*file, func()) {
	t.Helper()
	f, release, err := p.Acquire(
		func(f *file) bool { return f.name == name },
		func([]*file) (*file, error) { return &file{name: name}, nil },
	)
	if err != nil {
		t.Fatal(err)
	}
	return f, release
}

func TestAThingIsClosedAfterItsLastUser(t *testing.T) {
	var p Pool[*file]
	first, releaseFirst := acquire(t, &p, "a")
	second, releaseSecond := acquire(t, &p, "a")
	other, _ := acquire(t, &p, "b")
	if first != second || !slices.Equal(p.All(), []*file{other, first}) {
		t.Fatalf("the pool holds %v", p.All())
	}

	releaseFirst()
	if first.closes != 0 {
		t.Error("it was closed while it had a user")
	}
	releaseSecond()
	if first.closes != 1 || other.closes != 0 {
		t.Errorf("it was closed %d times, and the other %d times", first.closes, other.closes)
	}
	if again, _ := acquire(t, &p, "a"); again == first {
		t.Error("a closed thing was handed out")
	}
}

func TestAFailedOpenLeavesThePoolAsItWas(t *testing.T) {
	var p Pool[*file]
	held, _ := acquire(t, &p, "a")
	refusal := errors.New("refused")
	var seen []*file
	_, _, err := p.Acquire(
		func(*file) bool { return false },
		func(others []*file) (*file, error) {
			seen = others
			return nil, refusal
		},
	)
	want := []*file{held}
	if !errors.Is(err, refusal) || !slices.Equal(seen, want) || !slices.Equal(p.All(), want) {
		t.Errorf("the error is %v, open saw %v, and the pool holds %v", err, seen, p.All())
	}
}
