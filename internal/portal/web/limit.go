package web

import (
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// The defaults of Config.LookupRate and Config.SignInRate.
const (
	DefaultLookupRate = 20
	DefaultSignInRate = 10
)

const (
	// maxTracked is how many clients and accounts the limiter remembers at one time.
	maxTracked = 100_000
	// lookupBurstSeconds is how many seconds' worth of lookups may come at once.
	lookupBurstSeconds = 5
	// accountGuessPeriod is the time in which one account may have, from all clients together, as many
	// failed sign-ins as one client may have in a minute.
	accountGuessPeriod = 10 * time.Minute

	// maxHeavyWork is how many imports, exports and backups may run at once.
	maxHeavyWork = 2
	// heavyWorkRetry is how long a client is told to wait when that many are running.
	heavyWorkRetry = 5 * time.Second
)

// Limiter keeps count of what clients have used. It belongs to a listener, so that the counts outlive a
// reload. It is safe for concurrent use.
type Limiter struct {
	mu sync.Mutex
	// refilledAt has, for the key of each allowance, the time at which it is whole again.
	refilledAt *simplelru.LRU[string, time.Time]

	heavyWorkSlots chan struct{}
}

// NewLimiter returns a Limiter that has counted nothing yet.
func NewLimiter() *Limiter {
	refilledAt, _ := simplelru.NewLRU[string, time.Time](maxTracked, nil) // It fails only for a size below 1.
	return &Limiter{refilledAt: refilledAt, heavyWorkSlots: make(chan struct{}, maxHeavyWork)}
}

// An allowance is so many uses in a period. They may all come at once, and then return one by one.
type allowance struct {
	key    string // Whose it is, and what for.
	uses   int    // With 0, there is no limit.
	period time.Duration
}

// charge takes a count of uses from an allowance, unless not even one is left. In that case it returns
// how long it is until one is. A count of 0 only looks, and a negative count gives uses back.
func (l *Limiter) charge(a allowance, count int, now time.Time) (wait time.Duration) {
	if a.uses == 0 {
		return 0
	}
	l.mu.Lock()
	defer l.mu.Unlock()

	// Everything is counted as the time that it takes to return.
	refilledAt, _ := l.refilledAt.Get(a.key)
	spent := max(0, refilledAt.Sub(now))
	oneUse := a.period / time.Duration(a.uses)
	if shortfall := spent + oneUse - a.period; shortfall > 0 && count >= 0 {
		return shortfall
	}
	if count != 0 {
		l.refilledAt.Add(a.key, now.Add(spent+time.Duration(count)*oneUse))
	}
	return 0
}

func (c *call) lookupAllowance() allowance {
	return allowance{
		key:    "lookup " + c.client.network(),
		uses:   lookupBurstSeconds * c.LookupRate,
		period: lookupBurstSeconds * time.Second,
	}
}

func (c *call) signInAllowance() allowance {
	return allowance{key: "client " + c.client.network(), uses: c.SignInRate, period: time.Minute}
}

func (c *call) staleTokenAllowance() allowance {
	return allowance{key: "stale " + c.client.network(), uses: c.SignInRate, period: time.Minute}
}

func (c *call) accountAllowance(account string) allowance {
	return allowance{key: "account " + account, uses: c.SignInRate, period: accountGuessPeriod}
}

// checkAllowance returns an error if an allowance has no use left. It takes none.
func (c *call) checkAllowance(a allowance) error {
	return c.askToWait(c.Limiter.charge(a, 0, c.Registrar.Now()))
}

// spend takes one use from an allowance, or returns an error if it has none left.
func (c *call) spend(a allowance) error {
	return c.askToWait(c.Limiter.charge(a, 1, c.Registrar.Now()))
}

// refund gives back a use that spend has taken.
func (c *call) refund(a allowance) {
	c.Limiter.charge(a, -1, c.Registrar.Now())
}

// askToWait sets Retry-After and returns the error for too many requests, unless the wait is 0.
func (c *call) askToWait(wait time.Duration) error {
	if wait == 0 {
		return nil
	}
	seconds := int(math.Ceil(wait.Seconds()))
	c.w.Header().Set("Retry-After", strconv.Itoa(seconds))
	return registrar.Errorf(tooManyRequests, "there are too many requests; try again in %d s", seconds)
}

var errBadCredentials = registrar.Errorf(badCredentials, "the credentials are wrong")

// noteFailure adds a failed sign-in to the trail. Each costs a commit, so a flood is noted only in part.
func (c *call) noteFailure(what string) {
	if c.Limiter.charge(notedFailures, 1, c.Registrar.Now()) > 0 {
		return
	}
	// The client is refused whether or not this works.
	_ = c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		c.note(tx, "", accounts.SignInFailed, what)
		return nil
	})
}

var notedFailures = allowance{key: "noted failures", uses: 600, period: time.Minute}

// checkSecret runs the check of an account's password, if the client and the account may fail once more.
// The attempt counts as a failure until it has succeeded, so that attempts side
// by side cannot pass the limit.
func (c *call) checkSecret(account string, isRight func() bool) error {
	allowances := []allowance{c.signInAllowance(), c.accountAllowance(account)}
	for _, a := range allowances {
		if err := c.spend(a); err != nil {
			return err
		}
	}
	if !isRight() {
		c.noteFailure("holder " + account)
		return errBadCredentials
	}
	for _, a := range allowances {
		c.refund(a)
	}
	return nil
}

// heavy wraps a handler that takes much memory or disk, so that only a few such run at once.
func heavy(handle handlerFunc) handlerFunc {
	return func(c *call) error {
		select {
		case c.Limiter.heavyWorkSlots <- struct{}{}:
			defer func() { <-c.Limiter.heavyWorkSlots }()
			return handle(c)
		default:
			return c.askToWait(heavyWorkRetry)
		}
	}
}
