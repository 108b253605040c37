package ddds

import (
	"regexp"
	"strings"
	"sync"
)

// maxCachedPatterns bounds the cache. Most zones have only a handful of patterns in all their records.
const maxCachedPatterns = 64

// compiledPatterns spares each record of a large zone the compiling of its pattern.
var compiledPatterns = patternCache{patterns: make(map[patternKey]*regexp.Regexp)}

// A patternKey is all that a compiled pattern depends on.
type patternKey struct {
	ere        string
	delimiter  byte
	ignoreCase bool
}

// A patternCache remembers compiled patterns, and forgets them all when it is full. It is safe for
// concurrent use.
type patternCache struct {
	mu       sync.Mutex
	patterns map[patternKey]*regexp.Regexp
}

// get returns a compiled pattern. If it has to compile one, it does so without holding the lock.
func (c *patternCache) get(key patternKey) (*regexp.Regexp, error) {
	c.mu.Lock()
	pattern := c.patterns[key]
	c.mu.Unlock()
	if pattern != nil {
		return pattern, nil
	}

	pattern, err := compileERE(key.ere, key.delimiter, key.ignoreCase)
	if err != nil {
		return nil, err
	}
	c.put(key, pattern)
	return pattern, nil
}

func (c *patternCache) put(key patternKey, pattern *regexp.Regexp) {
	c.mu.Lock()
	defer c.mu.Unlock()

	if len(c.patterns) == maxCachedPatterns {
		clear(c.patterns)
	}
	key.ere = strings.Clone(key.ere) // It may be part of a much larger string, which would be kept too.
	c.patterns[key] = pattern
}
