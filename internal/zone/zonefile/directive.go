package zonefile

import (
	"errors"
	"strings"
)

// nesting is what is open at the end of a line.
type nesting struct {
	parentheses int
	quote       bool
}

func (n *nesting) follow(line []byte) {
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			i++
		case c == '"':
			n.quote = !n.quote
		case n.quote:
		case c == ';':
			return
		case c == '(':
			n.parentheses++
		case c == ')':
			n.parentheses--
		}
	}
}

// readDirective splits a directive into words, which keep their quotes and
// escapes. It reads more lines while a parenthesis is open.
func readDirective(line []byte, more func() ([]byte, error)) (words []string, err error) {
	for depth := 0; ; {
		for rest := string(line); ; {
			rest = strings.TrimLeft(rest, " \t")
			if rest[0] == '\n' || rest[0] == ';' {
				break
			}
			n := 1
			switch rest[0] {
			case '(':
				depth++
			case ')':
				depth--
			default:
				n = wordLength(rest)
				if n == 0 {
					return nil, errors.New("a quote or an escape is not finished")
				}
				words = append(words, rest[:n])
			}
			rest = rest[n:]
		}
		if depth == 0 {
			return words, nil
		}
		line, err = more()
		if err != nil || depth < 0 {
			return nil, errors.New("the parentheses are unbalanced")
		}
	}
}

// wordLength measures the first word of a line, and gives 0 if it runs past the line.
func wordLength(line string) int {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && strings.IndexByte(" \t\n;()", c) >= 0:
			return i
		}
	}
	return 0
}

// unquote takes the quotes off a word, and the escapes off the quotes inside it.
func unquote(word string) (text string, wasQuoted bool) {
	if len(word) < 2 || word[0] != '"' || word[len(word)-1] != '"' {
		return word, false
	}
	return strings.ReplaceAll(word[1:len(word)-1], `\"`, `"`), true
}
