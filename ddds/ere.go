package ddds

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxRepeat is the highest count in an interval such as {2,5}. It is RE_DUP_MAX of POSIX.
const maxRepeat = 255

var (
	// leadingInterval matches {MIN}, {MIN,} and {MIN,MAX}. Its groups are MIN, the comma, and MAX.
	leadingInterval = regexp.MustCompile(`^\{(\d+)(?:(,)(\d*))?\}`)
	leadingClass    = regexp.MustCompile(
		`^\[:(?:alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit):\]`)

	errEmptyBranch = errors.New("it, or one of its groups or alternatives, is empty")
)

// compileERE compiles a POSIX extended regular expression, in which a backslash may also escape the
// delimiter of its substitution. It refuses what POSIX leaves undefined, since clients differ on that.
func compileERE(ere string, delimiter byte, ignoreCase bool) (*regexp.Regexp, error) {
	if !utf8.ValidString(ere) {
		return nil, errors.New("it is not UTF-8")
	}
	t := &ereTranslator{rest: ere, delimiter: rune(delimiter)}
	t.out.WriteString("(?s)") // In POSIX, a dot matches a newline too.
	if ignoreCase {
		t.out.WriteString("(?i)")
	}
	if err := t.translate(); err != nil {
		return nil, err
	}

	compiled, err := regexp.Compile(t.out.String())
	if err != nil {
		return nil, err
	}
	compiled.Longest() // POSIX takes the longest match, and not the first alternative that fits.
	return compiled, nil
}

// An ereTranslator rewrites a POSIX extended regular expression in Go's syntax, token by token.
type ereTranslator struct {
	rest       string // What is still to be read.
	delimiter  rune
	out        strings.Builder
	openGroups int
	state      branchState
}

// A branchState says how the current branch, which is an alternative or the inside of a group, ends so far.
type branchState uint8

const (
	branchEmpty       branchState = iota // It has nothing yet.
	afterRepeatable                      // It ends with a character, a bracket or a group.
	afterUnrepeatable                    // It ends with an anchor or a repetition.
)

func (t *ereTranslator) translate() error {
	for t.rest != "" {
		if err := t.token(); err != nil {
			return err
		}
	}
	if t.openGroups > 0 {
		return errors.New("a ( is not closed")
	}
	if t.state == branchEmpty {
		return errEmptyBranch
	}
	return nil
}

// take reads one character.
func (t *ereTranslator) take() rune {
	c, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return c
}

// skip reads a text if that comes next, and reports whether it did.
func (t *ereTranslator) skip(text string) bool {
	rest, found := strings.CutPrefix(t.rest, text)
	t.rest = rest
	return found
}

// emit writes a token, after which the branch is in the given state.
func (t *ereTranslator) emit(token string, state branchState) {
	t.out.WriteString(token)
	t.state = state
}

// token translates the next token.
func (t *ereTranslator) token() error {
	if t.rest[0] == '{' {
		return t.interval()
	}
	c := t.take()
	switch c {
	case '*', '+', '?':
		return t.repetition(c)
	case '[':
		return t.bracket()
	case '\\':
		return t.escape()
	case '|':
		return t.endBranch("|", branchEmpty)
	case ')':
		return t.closeGroup()
	case '(':
		t.openGroups++
		t.emit("(", branchEmpty)
	case '^', '$':
		t.emit(string(c), afterUnrepeatable)
	case '.':
		t.emit(".", afterRepeatable)
	default:
		t.literal(c)
	}
	return nil
}

func (t *ereTranslator) literal(c rune) {
	t.emit(regexp.QuoteMeta(string(c)), afterRepeatable)
}

// escape translates what follows a backslash.
func (t *ereTranslator) escape() error {
	c := t.take()
	if c != t.delimiter && isAlphanumeric(c) {
		return fmt.Errorf(`\%c is not POSIX; for digits, write [0-9]`, c)
	}
	t.literal(c)
	return nil
}

func (t *ereTranslator) repetition(operator rune) error {
	if t.state != afterRepeatable {
		return fmt.Errorf(`%c has nothing to repeat; for the character itself, write \%[1]c`, operator)
	}
	t.emit(string(operator), afterUnrepeatable)
	return nil
}

func (t *ereTranslator) closeGroup() error {
	if t.openGroups == 0 {
		return errors.New("a ) closes nothing")
	}
	t.openGroups--
	return t.endBranch(")", afterRepeatable)
}

// endBranch emits a token that ends the current branch, which must not be empty.
func (t *ereTranslator) endBranch(token string, next branchState) error {
	if t.state == branchEmpty {
		return errEmptyBranch
	}
	t.emit(token, next)
	return nil
}

// interval translates a count of repeats in braces.
func (t *ereTranslator) interval() error {
	match := leadingInterval.FindStringSubmatch(t.rest)
	if match == nil || t.state != afterRepeatable {
		return errors.New(`a { starts no count of repeats; for the character itself, write \{`)
	}
	whole := match[0]
	comma := match[2]
	hasMost := match[3] != ""
	// For too many digits Atoi gives the largest int, and for none 0.
	least, _ := strconv.Atoi(match[1])
	most, _ := strconv.Atoi(match[3])
	if max(least, most) > maxRepeat || (hasMost && most < least) {
		return fmt.Errorf("the counts in %s must rise, and be at most %d", whole, maxRepeat)
	}

	// The counts are written anew, since Go takes no leading zeros.
	counts := strconv.Itoa(least) + comma
	if hasMost {
		counts += strconv.Itoa(most)
	}
	t.skip(whole)
	t.emit("{"+counts+"}", afterUnrepeatable)
	return nil
}

// bracket translates what follows a "[", up to its "]". A "]" that comes first is an ordinary character.
func (t *ereTranslator) bracket() error {
	t.out.WriteByte('[')
	if t.skip("^") {
		t.out.WriteByte('^')
	}
	isFirst := true
	for {
		if err := t.bracketItem(isFirst); err != nil {
			return err
		}
		if t.skip("]") {
			t.emit("]", afterRepeatable)
			return nil
		}
		isFirst = false
	}
}

// bracketItem translates a class, a range or a single character inside brackets.
func (t *ereTranslator) bracketItem(isFirst bool) error {
	if class := leadingClass.FindString(t.rest); class != "" {
		t.skip(class)
		t.out.WriteString(class)
		return nil
	}

	low, err := t.bracketCharacter(isFirst)
	if err != nil {
		return err
	}
	high := low
	if isRange := strings.HasPrefix(t.rest, "-") && !strings.HasPrefix(t.rest, "-]"); isRange {
		t.take()
		high, err = t.bracketCharacter(false)
		if err != nil {
			return err
		}
		if high < low || strings.ContainsRune("-[]", low) || high == '[' {
			return fmt.Errorf("the range %c-%c is backwards or unclear", low, high)
		}
	}
	fmt.Fprintf(&t.out, `\x{%x}-\x{%x}`, low, high)
	return nil
}

// bracketCharacter reads one character inside brackets. A backslash is an ordinary one there, unless it
// escapes the delimiter.
func (t *ereTranslator) bracketCharacter(isFirst bool) (rune, error) {
	if t.rest == "" {
		return 0, errors.New("a [ is not closed")
	}
	c := t.take()
	nextByte := t.rest[:min(1, len(t.rest))]
	switch {
	case c == '\\' && nextByte == string(t.delimiter):
		return t.take(), nil
	case c == '[' && strings.ContainsAny(nextByte, ":.="):
		return 0, fmt.Errorf("[%s starts no class that all clients know", nextByte)
	case c == '-' && !isFirst && nextByte != "]":
		return 0, errors.New("a - in brackets must be first, last, or in a range")
	default:
		return c, nil
	}
}
