package numplan

import (
	"errors"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

// Subject is a number or a block: something that a zone can have services for. The zero value is none.
type Subject struct {
	ID    e164.Identifier // The number, or the prefix of the block.
	Block bool
}

// ParseSubject reads a number or a block, as the number cell of a row has it. The region is that of a
// phone number with no plus sign, and may be empty. An ISN needs no scheme here.
func ParseSubject(text, region string) (Subject, error) {
	text = TrimCell(text)
	space := e164.Phone
	if isBareISN(text) {
		space = e164.ISN
	}
	if strings.HasSuffix(text, "*") {
		region = "" // The prefix of a block is always international.
	}

	p, err := ParsePattern(text, space, region)
	if err != nil {
		return Subject{}, err
	}
	if p.Kind == Range {
		return Subject{}, errors.New("a zone has numbers and blocks, but no ranges")
	}
	return Subject{ID: p.Low, Block: p.Kind == Block}, nil
}

// ParseBlock is like ParseSubject for a text that is known to be a block, and so needs no star.
func ParseBlock(text string) (Subject, error) {
	if !strings.Contains(text, "*") {
		text = strings.TrimSpace(text) + "*"
	}
	s, err := ParseSubject(text, "")
	s.Block = true // The one star of an ISN has not made it a block.
	return s, err
}

// isBareISN reports whether a text has no scheme, and a star between other characters, as in 56*1212.
func isBareISN(text string) bool {
	_, _, hasScheme := e164.CutScheme(text)
	return !hasScheme && strings.Contains(strings.Trim(text, "* "), "*")
}

// IsZero reports whether the subject is the zero value.
func (s Subject) IsZero() bool { return s == Subject{} }

// String writes the subject so that ParseSubject reads it in any region.
func (s Subject) String() string {
	return strings.TrimPrefix(s.WithScheme(), "tel:")
}

// WithScheme is like String, but starts with a scheme even for a phone number.
func (s Subject) WithScheme() string {
	text := s.ID.Space().Scheme() + ":" + s.ID.String()
	switch {
	case !s.Block:
		return text
	case s.ID.Space() == e164.ISN:
		return strings.Replace(text, "*", "**", 1)
	default:
		return text + "*"
	}
}

// Within reports whether the subject is the given block, or lies in it.
func (s Subject) Within(block Subject) bool {
	return s.ID.Space() == block.ID.Space() && strings.HasPrefix(s.ID.Path(), block.ID.Path())
}

// MarshalText writes the subject as String does.
func (s Subject) MarshalText() ([]byte, error) {
	return []byte(s.String()), nil
}

// UnmarshalText reads a subject as ParseSubject does with no region.
func (s *Subject) UnmarshalText(text []byte) error {
	parsed, err := ParseSubject(string(text), "")
	*s = parsed
	return err
}

func (s Subject) pattern() Pattern {
	if s.Block {
		return Pattern{Kind: Block, Low: s.ID}
	}
	return Pattern{Kind: Number, Low: s.ID}
}
