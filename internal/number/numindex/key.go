package numindex

import (
	"cmp"
	"fmt"
	"math/bits"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

// A key is an identifier packed into 128 bits, with no pointer. The top four bits hold its space. Then
// come six bits for each character of its path, ten characters to a word, and zeros after the last.
// So keys sort by space and path, and a prefix comes just before its extensions.
type key struct {
	high uint64
	low  uint64
}

const (
	// symbols has the characters that a path can contain. A key stores each as its index here. The
	// index 0 means that the path has ended.
	symbols = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*"

	firstDigitSymbol = 1
	lastDigitSymbol  = 10

	symbolBits     = 6
	symbolMask     = 1<<symbolBits - 1
	symbolsPerWord = e164.MaxPath / 2
	// pathBitsPerWord is how many of a word's bits hold symbols. The space lies above them.
	pathBitsPerWord = symbolBits * symbolsPerWord
)

func keyOf(id e164.Identifier) key {
	return pathKey(id.Space(), id.Path())
}

func pathKey(space e164.Space, path string) key {
	split := min(len(path), symbolsPerWord)
	return key{high: uint64(space)<<pathBitsPerWord | packWord(path[:split]), low: packWord(path[split:])}
}

// packWord returns the word that starts with the symbols of some characters.
func packWord(characters string) (word uint64) {
	for i := range len(characters) {
		word = word<<symbolBits | symbolOf(characters[i])
	}
	return word << (symbolBits * (symbolsPerWord - len(characters)))
}

// numberKey returns the key of a number that is written with a count of digits.
func numberKey(space e164.Space, length int, number uint64) key {
	return pathKey(space, fmt.Sprintf("%0*d", length, number))
}

// symbolOf returns the index of a character in symbols. Digits, which most paths are made of, need no search.
func symbolOf(c byte) uint64 {
	symbol := uint64(c - '0' + firstDigitSymbol)
	if firstDigitSymbol <= symbol && symbol <= lastDigitSymbol {
		return symbol
	}
	return uint64(strings.IndexByte(symbols, c))
}

// symbolShift returns how many bits of its word lie below the symbol at index i of a path.
func symbolShift(i int) int {
	return pathBitsPerWord - symbolBits*(i%symbolsPerWord+1)
}

// lastSymbolsMask returns the bits that the last n symbols of a word take.
func lastSymbolsMask(n int) uint64 {
	return 1<<(symbolBits*n) - 1
}

func (k key) compare(other key) int {
	if k.high != other.high {
		return cmp.Compare(k.high, other.high)
	}
	return cmp.Compare(k.low, other.low)
}

func (k key) space() e164.Space {
	return e164.Space(k.high >> pathBitsPerWord)
}

// len returns the length of the path, which it finds by counting the zeros after its last symbol.
func (k key) len() int {
	if k.low != 0 {
		return e164.MaxPath - bits.TrailingZeros64(k.low)/symbolBits
	}
	const stopBit = 1 << pathBitsPerWord // It ends the count if the path is empty.
	return symbolsPerWord - bits.TrailingZeros64(k.high|stopBit)/symbolBits
}

// prefix returns the key of the first n characters of the path.
func (k key) prefix(n int) key {
	if n > symbolsPerWord {
		return key{high: k.high, low: k.low &^ lastSymbolsMask(e164.MaxPath-n)}
	}
	return key{high: k.high &^ lastSymbolsMask(symbolsPerWord-n)}
}

// startsWith reports whether another key is this one, or a prefix of it.
func (k key) startsWith(other key) bool {
	return k.prefix(other.len()) == other
}

// symbol returns the symbol at index i of the path.
func (k key) symbol(i int) uint64 {
	words := [2]uint64{k.high, k.low}
	return (words[i/symbolsPerWord] >> symbolShift(i)) & symbolMask
}

// value reads a path of digits as a decimal integer.
func (k key) value() uint64 {
	var value uint64
	for i := range k.len() {
		value = 10*value + k.symbol(i) - firstDigitSymbol
	}
	return value
}

// appendText appends the key as a text, which is a byte for the space and then the path.
func (k key) appendText(dst []byte) []byte {
	dst = append(dst, byte(k.space()))
	for _, word := range [...]uint64{k.high, k.low} {
		const aboveSymbols = 64 - pathBitsPerWord
		for rest := word << aboveSymbols; rest != 0; rest <<= symbolBits {
			dst = append(dst, symbols[rest>>(64-symbolBits)])
		}
	}
	return dst
}

// keyOfText is the inverse of appendText.
func keyOfText(text string) key {
	return pathKey(e164.Space(text[0]), text[1:])
}

// identifier is the inverse of keyOf.
func (k key) identifier() e164.Identifier {
	var buf [maxKeyTextLen]byte
	text := string(k.appendText(buf[:0])[1:])
	if domain, subscriber, isISN := strings.Cut(text, "*"); isISN {
		text = subscriber + "*" + domain
	}
	id, _ := k.space().ParsePrefix(text) // It fails only for the empty prefix, which is the zero value.
	return id
}
