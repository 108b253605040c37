package secondary

import (
	"context"
	"net/netip"
	"sync"
)

// maxTransfers is how many zones are fetched from one primary at once. BIND refuses more than ten
// unless it is told otherwise.
const maxTransfers = 8

// TransferSlots limits how many transfers run at once from each primary. The limit covers all
// followers that share the value, so a process should have just one. The zero value is ready for
// use, and it is safe for concurrent use.
type TransferSlots struct {
	mu    sync.Mutex
	taken map[netip.AddrPort]chan struct{} // Each running transfer has an element in its primary's channel.
}

// acquire waits until a transfer from the primary may start. It returns false if the context ends
// first. Otherwise the caller must call release when the transfer is over.
func (s *TransferSlots) acquire(ctx context.Context, primary netip.AddrPort) (release func(), ok bool) {
	taken := s.semaphore(primary)
	select {
	case taken <- struct{}{}:
		return func() { <-taken }, true
	case <-ctx.Done():
		return nil, false
	}
}

// semaphore returns the channel that counts the transfers from a primary.
func (s *TransferSlots) semaphore(primary netip.AddrPort) chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.taken == nil {
		s.taken = make(map[netip.AddrPort]chan struct{})
	}
	if s.taken[primary] == nil {
		s.taken[primary] = make(chan struct{}, maxTransfers)
	}
	return s.taken[primary]
}
