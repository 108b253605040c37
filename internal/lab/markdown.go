package lab

import "regexp"

// Fenced returns the code blocks of one language in a Markdown text.
func Fenced(markdown, language string) (blocks []string) {
	fence := regexp.MustCompile("(?ms)^(?:~~~|```) ?" + regexp.QuoteMeta(language) + "\n(.*?)^(?:~~~|```)$")
	for _, m := range fence.FindAllStringSubmatch(markdown, -1) {
		blocks = append(blocks, m[1])
	}
	return blocks
}
