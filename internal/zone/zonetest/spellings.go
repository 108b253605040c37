package zonetest

import (
	_ "embed" // The samples are a text file.
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

//go:embed samples.txt
var samples string

// Samples returns records of every type that BIND 9.18 knows but SOA, each as its type and its data. Nearly
// all are valid. They have the odd but legal forms of each type too.
func Samples() []string {
	longText := `"` + strings.Repeat("long", 300) + `"`
	return append(strings.Split(strings.TrimSpace(samples), "\n"), "CAA 0 issue "+longText, "URI 1 1 "+longText)
}

// wordPattern matches a word of a sample, together with any quoted text that is joined to it.
var wordPattern = regexp.MustCompile(`(?:"(?:\\.|[^"\\])*"|\\.|[^\s"\\])+`)

// oddWords are put in the place of a record's own. Each is at or beyond the edge of some field.
var oddWords = strings.Fields(`0 1 3 4 00 007 59 60 90 91 127 128 180 253 254 255 256 65535 65536 4294967295
	4294967296 -1 +1 0x10 1.5 1.234 1.2345 1e1 1m 1M 1h 1h30 . .. @ * - a. a..b \@ \. \065 \256 \06 \\ "" "a" "1"
	A MX in TYPE1 TYPE0 ANY OPT N s E w AA== AB== AA= A=== = ff F 0g 192.0.2.1 192.0.2.01 192.0.2 ::1 ::1%0 1::2::3
	RSASHA1 rsasha1-nsec3-sha1 ECC-GOST SHA256 PRIVATEOID PRIVATEDNS NOKEY ZONE IPIX tcp 20240229235959
	20230229000000 port=1 port= port=65536 alpn alpn= alpn=a,,b alpn=a\\ key0 key01 key5= key65536 ohttp ech
	mandatory=port mandatory=mandatory no-default-alpn no-default-alpn=1 dohpath=/ ipv4hint=::1 PORT=1 1:1.2.3.4/33
	3:1/1 !2:::/0 \# ` + strings.Repeat("x", 63) + " " + strings.Repeat("x", 64) + " " + strings.Repeat("ab", 128))

// Respell returns a record in another spelling, which may well be invalid. Its quotes and parentheses are
// balanced, so it never takes the record after it along. It may have several lines.
func Respell(random *rand.Rand, record string) string {
	words := wordPattern.FindAllString(record, -1)
	rrtype := words[0]
	data := words[1:]
	for range random.IntN(3) {
		data = changeWord(random, data)
	}
	if random.IntN(3) == 0 {
		rrtype = strings.ToLower(rrtype)
	}
	return LayOut(random, append([]string{rrtype}, data...))
}

func changeWord(random *rand.Rand, words []string) []string {
	odd := oddWords[random.IntN(len(oddWords))]
	if len(words) == 0 {
		return []string{odd}
	}
	i := random.IntN(len(words))
	word := words[i]
	// Cutting a word that has quotes or escapes could leave one of them open.
	isPlain := !strings.ContainsAny(word, `"\`)
	at := random.IntN(len(word))

	switch change := random.IntN(12); {
	case change == 0:
		return slices.Delete(words, i, i+1)
	case change == 1:
		return words[:i]
	case change == 2:
		return append(words, odd)
	case change == 3:
		words[i] = strings.ToUpper(word)
	case change == 4:
		words[i] = strings.ToLower(word)
	case change == 5 && isPlain:
		words[i] = `"` + word + `"`
	case change == 5 && !strings.ContainsAny(word[1:], `;()`) && strings.Count(word, `"`) == 2 && word != `""`:
		words[i] = strings.ReplaceAll(word, `"`, "")
	case change == 6 && isPlain:
		words[i] = fmt.Sprintf(`%s\%03d%s`, word[:at], word[at], word[at+1:])
	case change == 7 && isPlain && at > 0:
		return slices.Replace(words, i, i+1, word[:at], word[at:])
	case change == 8 && isPlain && len(word) > 1:
		words[i] = word[:at] + word[at+1:]
	case change == 9 && isPlain:
		const alphabet = "0019afAFz.,:-=/+"
		words[i] = word[:at] + string(alphabet[random.IntN(len(alphabet))]) + word[at+random.IntN(2):]
	default:
		words[i] = odd
	}
	return words
}

// LayOut joins words with blanks of any kind, and now and then with parentheses, line ends and comments.
func LayOut(random *rand.Rand, words []string) string {
	blanks := []string{" ", " ", "\t", "  "}
	inParentheses := []string{" ", "\n", "\n\t", " ; a \"comment) (\n", ";\n\n ", "()"}
	opening := random.IntN(3 * len(words))

	var text strings.Builder
	for i, word := range words {
		text.WriteString(word)
		switch {
		case i == opening:
			text.WriteString([]string{" ( ", "(", " (\n"}[random.IntN(3)])
		case i > opening:
			text.WriteString(inParentheses[random.IntN(len(inParentheses))])
		case i < len(words)-1:
			text.WriteString(blanks[random.IntN(len(blanks))])
		}
	}
	if opening < len(words) {
		text.WriteString(")")
	}
	return text.String() + []string{"", "", " ", `; the 19" rack`}[random.IntN(4)]
}

// Mutate returns the data of a record with a few bytes changed, added or taken away, or as it is.
func Mutate(random *rand.Rand, original string) string {
	data := []byte(original)
	for range random.IntN(3) {
		oddBytes := []byte{0, 0, 1, 2, 3, 4, 0x7f, 0x80, 0xc0, 0xfd, 0xfe, 0xff, '\\', byte(random.Uint32())}
		odd := oddBytes[random.IntN(len(oddBytes))]
		switch change := random.IntN(5); {
		case len(data) == 0 || change == 0:
			data = append(data, odd)
		case change == 1:
			data = data[:random.IntN(len(data))]
		case change == 2:
			data[random.IntN(min(len(data), 6))] = odd
		default:
			data[random.IntN(len(data))] = odd
		}
	}
	return string(data)
}
