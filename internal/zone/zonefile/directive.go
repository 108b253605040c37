package zonefile

import (
	"errors"
	"strings"
)

// wordEnds has the bytes that end a word, unless they are quoted or escaped.
const wordEnds = " \t\n;()"

var errUnbalanced = errors.New("the parentheses are unbalanced")

// A nesting is what is still open at the end of a line. While anything is, the next line continues a
// record, and so cannot be a directive.
type nesting struct {
	parentheses int
	quoted      bool
}

func (n *nesting) isOpen() bool { return n.parentheses != 0 || n.quoted }

// follow moves on to the end of the next line.
func (n *nesting) follow(line []byte) {
	for i := 0; i < len(line); i++ {
		c := line[i]
		switch {
		case c == '\\':
			i++ // Skip the byte that is escaped.
		case c == '"':
			n.quoted = !n.quoted
		case n.quoted: // Nothing else has a meaning between quotes.
		case c == ';':
			return // The rest is a comment.
		case c == '(':
			n.parentheses++
		case c == ')':
			n.parentheses--
		}
	}
}

// readDirective splits the directive that starts in line into words, which keep their quotes and
// escapes. It calls nextLine for as long as a parenthesis is open. Every line must end in LF.
func readDirective(line []byte, nextLine func() ([]byte, error)) ([]string, error) {
	var words []string
	depth := 0
	for {
		lineWords, opened, err := splitWords(string(line))
		if err != nil {
			return nil, err
		}
		words = append(words, lineWords...)
		depth += opened
		if depth == 0 {
			return words, nil
		}

		line, err = nextLine()
		if err != nil || depth < 0 {
			return nil, errUnbalanced
		}
	}
}

// splitWords returns the words of a line up to any comment, and how many more parentheses it opens
// than it closes.
func splitWords(line string) (words []string, opened int, err error) {
	for {
		line = strings.TrimLeft(line, " \t")
		length := 1
		switch line[0] {
		case '\n', ';':
			return words, opened, nil
		case '(':
			opened++
		case ')':
			opened--
		default:
			length = wordLength(line)
			if length == 0 {
				return nil, 0, errors.New("a quote or an escape is not finished")
			}
			words = append(words, line[:length])
		}
		line = line[length:]
	}
}

// wordLength measures the word that a line starts with. It returns 0 if a quote or an escape takes
// the word past the end of the line.
func wordLength(line string) int {
	quoted := false
	for i := 0; i < len(line); i++ {
		c := line[i]
		switch {
		case c == '\\':
			i++ // Skip the byte that is escaped.
		case c == '"':
			quoted = !quoted
		case !quoted && strings.IndexByte(wordEnds, c) >= 0:
			return i
		}
	}
	return 0
}

// unquote takes the quotes off a word that has them, and the escapes off the quotes inside it.
func unquote(word string) (text string, wasQuoted bool) {
	if len(word) < 2 || word[0] != '"' || word[len(word)-1] != '"' {
		return word, false
	}
	return strings.ReplaceAll(word[1:len(word)-1], `\"`, `"`), true
}
