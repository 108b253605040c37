package lab

import (
	"regexp"
	"slices"
	"strings"
)

// Fenced returns the code blocks of one language in a Markdown text.
func Fenced(markdown, language string) []string {
	fence := regexp.MustCompile("(?ms)^(?:~~~|```) ?" + regexp.QuoteMeta(language) + "\n(.*?)^(?:~~~|```)$")
	var blocks []string
	for _, match := range fence.FindAllStringSubmatch(markdown, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// Example returns the first code block of a language that holds some text, from a
// page of the checkout.
func Example(t T, page, language, text string) string {
	t.Helper()
	blocks := Fenced(ReadFile(t, Root(t), page), language)
	i := slices.IndexFunc(blocks, func(block string) bool { return strings.Contains(block, text) })
	if i < 0 {
		t.Fatalf("%s has no %s block with %s", page, language, text)
	}
	return blocks[i]
}

// These match what Documented has to change or provide in a Corefile.
var (
	blockStart    = regexp.MustCompile(`(?m)^(\S+?)(?::\d+)? \{$`)
	remoteAddress = regexp.MustCompile(`\b(?:192\.0\.2|198\.51\.100)\.(\d+)\b`)
	ownListener   = regexp.MustCompile(`(?m)^ *(portal|express) [^\s{]+`)
	keyFileLine   = regexp.MustCompile(`(?m)^\s*secrets (\S+)$`)
	zoneFileLine  = regexp.MustCompile(`(?m)^\s*file (\S+)$`)
)

// Documented makes the server run a Corefile from a manual. Its listeners, and every server that it
// names, move to loopback. Each zone file that it names is written with an Apex, and each key file with
// the lab's secret.
func (s *Server) Documented(corefile string) *Server {
	s.T.Helper()
	for _, match := range zoneFileLine.FindAllStringSubmatch(corefile, -1) {
		s.With(Files{strings.ReplaceAll(match[1], "{zone}", "example.org"): Apex})
	}
	for _, match := range keyFileLine.FindAllStringSubmatch(corefile, -1) {
		s.With(Files{match[1]: documentedKey(match[1])})
	}

	corefile = blockStart.ReplaceAllString(corefile, "$1:{port} {\nbind 127.0.0.1")
	corefile = ownListener.ReplaceAllStringFunc(corefile, func(line string) string {
		plugin := strings.Fields(line)[0]
		return plugin + " " + Loopback(FreePort(s.T))
	})
	corefile = remoteAddress.ReplaceAllString(corefile, "127.0.9.$1:{port}")
	return s.Waypost(corefile)
}

// documentedKey returns the content of a manual's key file. The key in NAME.key is called NAME-key, or
// just NAME if that has a dot.
func documentedKey(fileName string) string {
	name := strings.TrimSuffix(fileName, ".key")
	if !strings.Contains(name, ".") {
		name += "-key"
	}
	return strings.Replace(KeyFile, KeyName, name+".", 1)
}
