// Package packed has [Map], an immutable sorted map from strings to strings that takes little memory.
//
// A map is a B+tree (tree.go). A change copies the path from a leaf to the root, and shares the rest with the
// version before (tree_edit.go). Each page is one string, so the garbage collector never looks inside it.
//
// Two things make it small:
//
//   - A leaf stores of each key only what differs from the key before (leaf.go).
//   - A value that recurs is stored once for the whole map, and leaves refer to it by a number (dictionary.go).
//     What is compared is the value's template, which is the value without the digits of its own key
//     (template.go). So "tel:+15550123;rn=+1555" at the key 15550123 shares with all other numbers of that
//     routing number.
//
// [Map.Seek] finds the entries around a key, and a [Cursor] reads them in order. [Map.Pages] and [Reader] save
// and load a map in the form that it has in memory.
package packed
