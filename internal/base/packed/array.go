package packed

import "slices"

// chunkLen is how many elements of an array are copied to change one.
const chunkLen = 128

// An array is immutable, and its versions share the chunks in which they are alike.
type array[T comparable] []*[chunkLen]T

// newArray returns an array with room for a count of elements.
func newArray[T comparable](count int) array[T] {
	a := make(array[T], ceilDiv(count, chunkLen))
	for i := range a {
		a[i] = new([chunkLen]T)
	}
	return a
}

func (a array[T]) len() int { return len(a) * chunkLen }

func (a array[T]) at(i int) T { return a[i/chunkLen][i%chunkLen] }

// edit returns an element for writing, in an array that is being derived from an original. It first copies what
// the two still share of it, and grows the array if the element is just past its end.
func (a *array[T]) edit(i int, original array[T]) *T {
	if len(original) > 0 && &(*a)[0] == &original[0] {
		*a = slices.Clone(original)
	}
	chunk := i / chunkLen
	switch {
	case chunk == len(*a):
		*a = append(*a, new([chunkLen]T))
	case chunk < len(original) && (*a)[chunk] == original[chunk]:
		copied := *original[chunk]
		(*a)[chunk] = &copied
	}
	return &(*a)[chunk][i%chunkLen]
}
