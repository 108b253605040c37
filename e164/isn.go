package e164

import (
	"fmt"
	"strconv"
	"strings"
)

// hasInnerStar reports whether a text has a star between other characters, as only an ISN does.
func hasInnerStar(text string) bool {
	return strings.Contains(strings.Trim(text, "* "), "*")
}

// parseISN reads SUBSCRIBER*DOMAIN, and returns the path DOMAIN*SUBSCRIBER. A prefix may lack the subscriber.
func parseISN(text string, want extent) (path string, err error) {
	symbols := symbolsOf(text)
	subscriber, domainText, _ := strings.Cut(symbols, "*")
	domain, err := strconv.ParseUint(domainText, 10, 32)
	subscriberIsValid := allDigits(subscriber) && (subscriber != "" || want == prefixOnly)
	if err != nil || !subscriberIsValid || len(symbols) > MaxPath {
		return "", notIdentifier(text, fmt.Sprintf(
			"an ISN is a subscriber's number, a star and a domain's, as in 56*1212, with at most %d characters",
			MaxPath))
	}
	return strconv.FormatUint(domain, 10) + "*" + subscriber, nil
}

func splitISNPath(path string) (domain, subscriber string) {
	domain, subscriber, _ = strings.Cut(path, "*")
	return domain, subscriber
}

// isnName returns the name of an ISN, in which the domain is one label: 6.5.1212.freenum.org. for 56*1212.
func isnName(path, suffix string) string {
	domain, subscriber := splitISNPath(path)
	return nameOfDigits(subscriber, domain+"."+suffix)
}
