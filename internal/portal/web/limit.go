package web

import (
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// The default rates.
const (
	DefaultLookupRate = 20
	DefaultSignInRate = 10
)

const (
	// maxTracked is how many clients and accounts have a rate at one time.
	maxTracked = 100_000
	// lookupBurst is how many seconds' lookups may come at once.
	lookupBurst = 5
	// guessPeriod is the time in which one account may have the failed sign-ins of a
	// client's minute, from all clients together.
	guessPeriod = 10 * time.Minute
	// maxHeavy is how many imports, exports and backups run at once.
	maxHeavy = 2
)

// Limiter has the rates of a listener, which outlive a reload.
type Limiter struct {
	mu sync.Mutex
	// paid has the time at which all that a key has spent is earned again.
	paid  *simplelru.LRU[string, time.Time]
	heavy chan struct{}
}

// NewLimiter returns one that knows nobody.
func NewLimiter() *Limiter {
	paid, _ := simplelru.NewLRU[string, time.Time](maxTracked, nil) // fails only for a size below 1
	return &Limiter{paid: paid, heavy: make(chan struct{}, maxHeavy)}
}

// An allowance is so many uses in a period, which may all come at once.
type allowance struct {
	key    string
	uses   int
	period time.Duration
}

// spend counts uses, or gives them back, unless there is none left; it then returns the wait.
func (l *Limiter) spend(a allowance, uses int, now time.Time) (wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	paid, _ := l.paid.Get(a.key)
	cost, debt := a.period/time.Duration(a.uses), max(0, paid.Sub(now))
	wait = debt + cost - a.period
	if wait > 0 && uses >= 0 {
		return wait
	}
	if uses != 0 {
		l.paid.Add(a.key, now.Add(debt+time.Duration(uses)*cost))
	}
	return 0
}

func (c *call) spend(a allowance, uses int) error {
	if a.uses == 0 {
		return nil
	}
	return c.waitFor(c.Limiter.spend(a, uses, c.Registrar.Now()))
}

func (c *call) waitFor(wait time.Duration) error {
	if wait == 0 {
		return nil
	}
	seconds := int(math.Ceil(wait.Seconds()))
	c.w.Header().Set("Retry-After", strconv.Itoa(seconds))
	return registrar.Errorf(tooMany, "there are too many requests; try again in %d s", seconds)
}

func (c *call) lookups() allowance {
	return allowance{"lookup " + c.client.network(), lookupBurst * c.LookupRate, lookupBurst * time.Second}
}

func (c *call) signIns() allowance {
	return allowance{"client " + c.client.network(), c.SignInRate, time.Minute}
}

// attempt runs a check of a secret, if the rates allow one more failure. The use is
// counted beforehand, so that attempts side by side cannot pass the limit.
func (c *call) attempt(account string, check func() bool) error {
	rates := []allowance{c.signIns()}
	if account != "" {
		rates = append(rates, allowance{"account " + account, c.SignInRate, guessPeriod})
	}
	for _, a := range rates {
		if err := c.spend(a, 1); err != nil {
			return err
		}
	}
	if !check() {
		return registrar.Errorf(badCredentials, "the credentials are wrong")
	}
	for _, a := range rates {
		_ = c.spend(a, -1) // giving back cannot fail
	}
	return nil
}

// heavily runs work that takes much memory or disk.
func (c *call) heavily(work func() error) error {
	select {
	case c.Limiter.heavy <- struct{}{}:
		defer func() { <-c.Limiter.heavy }()
		return work()
	default:
		return c.waitFor(5 * time.Second)
	}
}
