package web

import (
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/collate"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

//go:embed locales templates static openapi.yaml
var embedded embed.FS

const (
	// fallback is the language that has every text.
	fallback          = "en"
	maxCatalogueBytes = 1 << 20
	languageCookie    = "language"
)

// Languages is the catalogues, each with the templates that use it.
type Languages struct {
	all     []*catalogue // the fallback first
	matcher language.Matcher
}

type catalogue struct {
	Tag       language.Tag
	texts     map[string]string
	templates func() (*template.Template, error)
	regions   func() []region
}

// LoadLanguages reads the built-in catalogues, and then each TAG.json of a directory,
// unless that is empty. Such a file adds a language, or replaces texts of one.
func LoadLanguages(dir string) (*Languages, error) {
	l := &Languages{}
	builtIn, _ := fs.Glob(embedded, "locales/*.json") // the pattern is good
	for _, path := range append([]string{"locales/" + fallback + ".json"}, builtIn...) {
		text, err := embedded.ReadFile(path)
		if err := cmp.Or(err, l.add(path, string(text))); err != nil {
			return nil, err
		}
	}
	if dir != "" {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if path := filepath.Join(dir, entry.Name()); strings.EqualFold(filepath.Ext(path), ".json") && entry.Name()[0] != '.' {
				text, err := textfile.ReadAll(path, maxCatalogueBytes)
				if err != nil {
					return nil, err
				} else if err := l.add(path, text); err != nil {
					return nil, err
				}
			}
		}
	}
	var tags []language.Tag
	for _, c := range l.all {
		tags = append(tags, c.Tag)
	}
	l.matcher = language.NewMatcher(tags)
	return l, nil
}

func (l *Languages) add(path, text string) error {
	tag, err := language.Parse(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	if err != nil {
		return fmt.Errorf("%s: the name is not that of a language, such as de.json or pt-BR.json", path)
	}
	var texts map[string]string
	if err := json.Unmarshal([]byte(text), &texts); err != nil {
		var offset int64
		if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
			offset = bad.Offset
		} else if bad, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			offset = bad.Offset
		}
		return &textfile.Error{Path: path, Line: 1 + strings.Count(text[:offset], "\n"), Err: err}
	}
	for key, translation := range texts {
		line := 1 + strings.Count(text[:max(0, strings.Index(text, strconv.Quote(key)))], "\n")
		if len(l.all) > 0 && l.all[0].texts[key] == "" {
			return &textfile.Error{Path: path, Line: line, Err: fmt.Errorf("no page has the text %q", key)}
		} else if strings.ContainsRune(translation, '\uFFFD') {
			return &textfile.Error{Path: path, Line: line, Err: errors.New("the text is not UTF-8; save the file as UTF-8")}
		}
	}
	maps.DeleteFunc(texts, func(_, translation string) bool { return translation == "" })
	i := slices.IndexFunc(l.all, func(c *catalogue) bool { return c.Tag == tag })
	if i < 0 {
		c := &catalogue{Tag: tag, texts: map[string]string{}}
		c.templates, c.regions = sync.OnceValues(c.parseTemplates), sync.OnceValue(c.listRegions)
		i = len(l.all)
		if i > 0 {
			maps.Copy(c.texts, l.all[0].texts)
		}
		l.all = append(l.all, c)
	}
	maps.Copy(l.all[i].texts, texts)
	return nil
}

// Name is the language's own name for itself.
func (c *catalogue) Name() string { return cmp.Or(display.Self.Name(c.Tag), c.Tag.String()) }

// text puts the arguments in place of {1}, {2} and so on.
func (c *catalogue) text(key string, args ...string) (string, error) {
	text, ok := c.texts[key]
	if !ok {
		return "", fmt.Errorf("the catalogue lacks %q", key)
	}
	var pairs []string
	for i, arg := range args {
		pairs = append(pairs, "{"+strconv.Itoa(i+1)+"}", arg)
	}
	return strings.NewReplacer(pairs...).Replace(text), nil
}

type region struct {
	Code, Name string
	Prefix     int
}

func (c *catalogue) listRegions() (all []region) {
	names := cmp.Or(display.Regions(c.Tag), display.English.Regions())
	for code := range phonenumbers.GetSupportedRegions() {
		known, _ := language.ParseRegion(code) // an unknown one gets no name
		all = append(all, region{code, cmp.Or(names.Name(known), code), phonenumbers.GetCountryCodeForRegion(code)})
	}
	order := collate.New(c.Tag)
	slices.SortFunc(all, func(a, b region) int { return order.CompareString(a.Name, b.Name) })
	return all
}

// language takes the user's choice, which it remembers, or else the browser's.
func (c *call) language() *catalogue {
	chosen := c.query("lang")
	if cookie, err := c.r.Cookie(languageCookie); err == nil && chosen == "" {
		chosen = cookie.Value
	}
	accepted := c.r.Header.Get("Accept-Language")
	_, i := language.MatchStrings(c.Languages.matcher, chosen[:min(len(chosen), 40)], accepted[:min(len(accepted), 200)])
	if c.query("lang") != "" {
		c.setCookie(languageCookie, c.Languages.all[i].Tag.String(), 365*24*3600)
	}
	return c.Languages.all[i]
}
