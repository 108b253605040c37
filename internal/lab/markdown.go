package lab

import (
	"regexp"
	"slices"
	"strings"
)

// Fenced returns the code blocks of one language in a Markdown text.
func Fenced(markdown, language string) (blocks []string) {
	fence := regexp.MustCompile("(?ms)^(?:~~~|```) ?" + regexp.QuoteMeta(language) + "\n(.*?)^(?:~~~|```)$")
	for _, m := range fence.FindAllStringSubmatch(markdown, -1) {
		blocks = append(blocks, m[1])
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

var (
	blockStart    = regexp.MustCompile(`(?m)^(\S+?)(?::\d+)? \{$`)
	remoteAddress = regexp.MustCompile(`\b(?:192\.0\.2|198\.51\.100)\.(\d+)\b`)
	ownListener   = regexp.MustCompile(`(?m)^ *(portal|express) \S+`)
	namedFile     = regexp.MustCompile(`(?m)^\s*(secrets|file) (\S+)$`)
)

// Apex is the records of an empty zone.
const Apex = "$TTL 300\n@ SOA ns.invalid. h.invalid. 1 3600 600 86400 60\n@ NS ns.invalid.\n"

// Documented makes the server run a Corefile from a manual. Its listeners, and
// every server that it names, move to loopback. Zone files are an Apex. The key in
// NAME.key is NAME-key, or NAME if that has a dot, and has the lab's secret.
func (s *Server) Documented(corefile string) *Server {
	s.T.Helper()
	for _, m := range namedFile.FindAllStringSubmatch(corefile, -1) {
		content, name := Apex, strings.TrimSuffix(m[2], ".key")
		if m[1] == "secrets" {
			if !strings.Contains(name, ".") {
				name += "-key"
			}
			content = strings.Replace(KeyFile, KeyName, name+".", 1)
		}
		s.With(Files{m[2]: content})
	}
	corefile = blockStart.ReplaceAllString(corefile, "$1:{port} {\nbind 127.0.0.1")
	corefile = ownListener.ReplaceAllStringFunc(corefile, func(line string) string { return strings.Fields(line)[0] + " " + Loopback(FreePort(s.T)) })
	return s.Waypost(remoteAddress.ReplaceAllString(corefile, "127.0.9.$1:{port}"))
}
