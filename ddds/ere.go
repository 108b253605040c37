package ddds

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxRepeat is RE_DUP_MAX of POSIX.
const maxRepeat = 255

var (
	bound     = regexp.MustCompile(`^\{(\d+)(,(\d*))?\}`)
	className = regexp.MustCompile(`^\[:(?:alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit):\]`)
)

// An ereReader turns a POSIX extended regular expression into Go's syntax. It
// refuses what POSIX leaves undefined, since clients differ on that.
type ereReader struct {
	rest      string
	delimiter byte
	out       strings.Builder
	depth     int
	// Of the branch so far: it has nothing, or ends with something that can be repeated.
	empty, repeatable bool
}

func compileERE(ere string, delimiter byte, ignoreCase bool) (*regexp.Regexp, error) {
	if !utf8.ValidString(ere) {
		return nil, errors.New("it is not UTF-8")
	}
	r := &ereReader{rest: ere, delimiter: delimiter, empty: true}
	r.out.WriteString("(?s)")
	if ignoreCase {
		r.out.WriteString("(?i)")
	}
	for r.rest != "" {
		if err := r.token(); err != nil {
			return nil, err
		}
	}
	switch {
	case r.depth > 0:
		return nil, errors.New("a ( is not closed")
	case r.empty:
		return nil, errEmptyBranch
	}
	compiled, err := regexp.Compile(r.out.String())
	if err != nil {
		return nil, err
	}
	compiled.Longest()
	return compiled, nil
}

var errEmptyBranch = errors.New("it, or one of its groups or alternatives, is empty")

func (r *ereReader) take() rune {
	c, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
	return c
}

func (r *ereReader) emit(text string, empty, repeatable bool) {
	r.out.WriteString(text)
	r.empty, r.repeatable = empty, repeatable
}

func (r *ereReader) token() error {
	if r.rest[0] == '{' {
		return r.interval()
	}
	switch c := r.take(); c {
	case '*', '+', '?':
		if !r.repeatable {
			return fmt.Errorf(`%c has nothing to repeat; for the character itself, write \%[1]c`, c)
		}
		r.emit(string(c), false, false)
	case '(':
		r.depth++
		r.emit("(", true, false)
	case ')', '|':
		if c == ')' {
			r.depth--
		}
		if r.depth < 0 {
			return errors.New("a ) closes nothing")
		} else if r.empty {
			return errEmptyBranch
		}
		r.emit(string(c), c == '|', c == ')')
	case '^', '$', '.':
		r.emit(string(c), false, c == '.')
	case '[':
		return r.bracket()
	case '\\':
		c = r.take()
		if c != rune(r.delimiter) && isAlphanumeric(c) {
			return fmt.Errorf(`\%c is not POSIX; for digits, write [0-9]`, c)
		}
		fallthrough
	default:
		r.emit(regexp.QuoteMeta(string(c)), false, true)
	}
	return nil
}

func isAlphanumeric(c rune) bool { return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' }

func (r *ereReader) interval() error {
	m := bound.FindStringSubmatch(r.rest)
	if m == nil || !r.repeatable {
		return errors.New(`a { starts no count of repeats; for the character itself, write \{`)
	}
	least, _ := strconv.Atoi(m[1]) // too many digits give the largest int
	most, _ := strconv.Atoi(m[3])
	if max(least, most) > maxRepeat || m[3] != "" && most < least {
		return fmt.Errorf("the counts in %s must rise, and be at most %d", m[0], maxRepeat)
	}
	if m[3] != "" {
		m[2] = "," + strconv.Itoa(most)
	}
	r.rest = r.rest[len(m[0]):]
	r.emit("{"+strconv.Itoa(least)+m[2]+"}", false, false)
	return nil
}

// bracket reads what follows a "[". A backslash is an ordinary character there.
func (r *ereReader) bracket() (err error) {
	r.out.WriteByte('[')
	if rest, negated := strings.CutPrefix(r.rest, "^"); negated {
		r.rest = rest
		r.out.WriteByte('^')
	}
	for first := true; first || !strings.HasPrefix(r.rest, "]"); first = false {
		if class := className.FindString(r.rest); class != "" {
			r.rest = r.rest[len(class):]
			r.out.WriteString(class)
			continue
		}
		var low, high rune
		low, err = r.member(first)
		if err != nil {
			return err
		}
		high = low
		if strings.HasPrefix(r.rest, "-") && !strings.HasPrefix(r.rest, "-]") {
			r.take()
			high, err = r.member(false)
			if err != nil {
				return err
			} else if high < low || low == '-' || low == '[' || low == ']' || high == '[' {
				return fmt.Errorf("the range %c-%c is backwards or unclear", low, high)
			}
		}
		fmt.Fprintf(&r.out, `\x{%x}-\x{%x}`, low, high)
	}
	r.take()
	r.emit("]", false, true)
	return nil
}

func (r *ereReader) member(first bool) (rune, error) {
	if r.rest == "" {
		return 0, errors.New("a [ is not closed")
	}
	c := r.take()
	switch next := r.rest[:min(1, len(r.rest))]; {
	case c == '\\' && next == string(rune(r.delimiter)):
		c = r.take()
	case c == '[' && strings.ContainsAny(next, ":.="):
		return 0, fmt.Errorf("[%s starts no class that all clients know", next)
	case c == '-' && !first && next != "]":
		return 0, errors.New("a - in brackets must be first, last, or in a range")
	}
	return c, nil
}
