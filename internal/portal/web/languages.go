package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/language"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

const (
	// fallbackFile is the catalogue that has every text. Other languages take from it what they lack.
	fallbackFile      = "locales/en.json"
	maxCatalogueBytes = 1 << 20
)

// Languages has a catalogue of texts for each language that the pages speak.
type Languages struct {
	catalogues []*catalogue // The first is the fallback.
	matcher    language.Matcher
}

// LoadLanguages reads the built-in catalogues and then, unless dir is empty, each TAG.json in that
// directory. Such a file adds a language, or replaces texts of one.
func LoadLanguages(dir string) (*Languages, error) {
	l := &Languages{}
	if err := l.addBuiltIn(); err != nil {
		return nil, err
	}
	if dir != "" {
		if err := l.addDirectory(dir); err != nil {
			return nil, err
		}
	}

	var tags []language.Tag
	for _, c := range l.catalogues {
		tags = append(tags, c.Tag)
	}
	l.matcher = language.NewMatcher(tags)
	return l, nil
}

func (l *Languages) addBuiltIn() error {
	paths, _ := fs.Glob(embedded, "locales/*.json") // It fails only for a bad pattern.
	for _, path := range append([]string{fallbackFile}, paths...) {
		content, err := embedded.ReadFile(path)
		if err != nil {
			return err
		}
		if err := l.addFile(path, string(content)); err != nil {
			return err
		}
	}
	return nil
}

func (l *Languages) addDirectory(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") || !strings.EqualFold(filepath.Ext(name), ".json") {
			continue
		}
		path := filepath.Join(dir, name)
		content, err := textfile.ReadAll(path, maxCatalogueBytes)
		if err != nil {
			return err
		}
		if err := l.addFile(path, content); err != nil {
			return err
		}
	}
	return nil
}

// addFile puts the texts of a file into the catalogue of the language that the file is named after. An
// empty text counts as not translated yet.
func (l *Languages) addFile(path, content string) error {
	tag, err := language.Parse(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	if err != nil {
		return fmt.Errorf("%s: the name is not that of a language, such as de.json or pt-BR.json", path)
	}
	var texts map[string]string
	if err := json.Unmarshal([]byte(content), &texts); err != nil {
		return &textfile.Error{Path: path, Line: lineAt(content, offsetOfJSONError(err)), Err: err}
	}
	for key, text := range texts {
		if err := l.checkText(key, text); err != nil {
			offset := max(0, strings.Index(content, strconv.Quote(key)))
			return &textfile.Error{Path: path, Line: lineAt(content, offset), Err: err}
		}
	}

	maps.DeleteFunc(texts, func(_, text string) bool { return text == "" })
	maps.Copy(l.catalogueFor(tag).texts, texts)
	return nil
}

// checkText returns an error for a key that the fallback lacks, and for a text in another encoding.
func (l *Languages) checkText(key, text string) error {
	if len(l.catalogues) > 0 && l.catalogues[0].texts[key] == "" {
		return fmt.Errorf("no page has the text %q", key)
	}
	// The JSON decoder has put this character in the place of each invalid byte.
	if strings.ContainsRune(text, utf8.RuneError) {
		return errors.New("the text is not UTF-8; save the file as UTF-8")
	}
	return nil
}

// catalogueFor returns the catalogue of a language. A new one starts with the fallback's texts.
func (l *Languages) catalogueFor(tag language.Tag) *catalogue {
	for _, c := range l.catalogues {
		if c.Tag == tag {
			return c
		}
	}
	c := newCatalogue(tag)
	if len(l.catalogues) > 0 {
		maps.Copy(c.texts, l.catalogues[0].texts)
	}
	l.catalogues = append(l.catalogues, c)
	return c
}

// offsetOfJSONError returns where the decoder has found a fault, or 0 if it does not say.
func offsetOfJSONError(err error) int {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return int(syntax.Offset)
	}
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return int(wrongType.Offset)
	}
	return 0
}

func lineAt(content string, offset int) int {
	return 1 + strings.Count(content[:offset], "\n")
}

const (
	languageCookie       = "language"
	languageCookieMaxAge = 365 * 24 * 3600

	// Only this much of what a client says of its language is parsed.
	maxChosenLanguageBytes = 40
	maxAcceptLanguageBytes = 200
)

// language returns the catalogue for a call: that of the language which the user has chosen, or else
// the best for the browser. A choice in the query is remembered in a cookie.
func (c *call) language() *catalogue {
	chosenNow := c.query("lang")
	chosen := chosenNow
	if cookie, err := c.r.Cookie(languageCookie); err == nil && chosen == "" {
		chosen = cookie.Value
	}
	_, i := language.MatchStrings(c.Languages.matcher,
		truncate(chosen, maxChosenLanguageBytes),
		truncate(c.r.Header.Get("Accept-Language"), maxAcceptLanguageBytes))
	best := c.Languages.catalogues[i]

	if chosenNow != "" {
		c.setCookie(languageCookie, best.Tag.String(), languageCookieMaxAge)
	}
	return best
}

func truncate(text string, maxBytes int) string {
	return text[:min(len(text), maxBytes)]
}
