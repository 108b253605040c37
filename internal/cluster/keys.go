package cluster

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// MinSecret is the length of a secret. It is stretched by nothing, so it must be random.
	MinSecret = 32
	// lookEvery is how often the key directory is read.
	lookEvery = time.Second
)

// keys keeps a member's key directory the same as the others', and its signer too. If the
// files in etcd have changed they win. Otherwise a change of the directory goes to etcd.
type keys struct {
	m      *Member
	policy *signer.Policy // nil without sign
	edited atomic.Bool    // the directory has something for etcd

	mu        sync.Mutex
	shared    keyring.Files // as in etcd
	digest    string        // of shared
	signer    *signer.Signer
	looked    time.Time
	complaint string
}

// LacksKeys reports whether the member has failed to get the keys that the others sign with.
func (m *Member) LacksKeys() bool {
	m.keys.mu.Lock()
	defer m.keys.mu.Unlock()
	return m.keys.complaint != "" && m.keys.signer == nil
}

func (k *keys) travel() bool { return k.policy != nil && k.m.Secret != "" }

func (k *keys) cipher() (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, []byte(k.m.Secret), nil, "waypost key files of "+k.m.name, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func serialise(files keyring.Files) (text []byte, digest string) {
	if len(files) == 0 {
		return nil, ""
	}
	text, _ = json.Marshal(files) // a map of strings
	sum := sha256.Sum256(text)
	return text, hex.EncodeToString(sum[:16])
}

// publish puts the directory's files into a head, and returns the operations that store them.
func (k *keys) publish(h *head) ([]clientv3.Op, error) {
	if !k.travel() {
		return nil, nil
	}
	files, err := keyring.ReadFiles(k.policy.Dir, k.m.origin)
	text, digest := serialise(files)
	if err != nil || digest == h.Keys || digest == "" {
		return nil, err
	}
	aead, err := k.cipher()
	if err != nil {
		return nil, err
	}
	h.Keys = digest
	return []clientv3.Op{clientv3.OpPut(k.m.space.key("keys"), string(aead.Seal(nil, nil, text, nil)))}, nil
}

// amend is publish for a member whose directory has taken the files with the digest own.
func (k *keys) amend(h *head, own string, newSigner bool) ([]clientv3.Op, error) {
	k.edited.Store(false)
	if k.travel() && own != h.Keys {
		return nil, errors.New("this server has not got the other primaries' DNSSEC keys")
	}
	if newSigner && k.policy != nil && h.Roles != nil {
		// Others' files may have taken the place of these keys since they were chosen.
		if _, err := k.policy.Signer(k.m.origin, *h.Roles); err != nil {
			return nil, err
		}
	}
	return k.publish(h)
}

// offer has the write path make a step, if the directory has something for etcd.
func (k *keys) offer() {
	if k.edited.Load() {
		_ = k.m.zone.Apply(authority.Change{Urgent: true, Edit: func(*zone.Txn) error { return nil }}) // or the next look tries again
	}
}

// adopt returns the signer for a head, or nil, and the digest of the files that the directory
// has taken. Own is that digest so far.
func (k *keys) adopt(ctx context.Context, h *head, own string) (*signer.Signer, string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	var err error
	if k.travel() && (own != h.Keys && k.complaint == "" || time.Since(k.looked) >= lookEvery) {
		k.looked = time.Now()
		err = k.reconcile(ctx, h, own)
		if err == nil {
			own = h.Keys
		} else if errors.Is(err, errSuperseded) {
			err = nil
		}
	}
	switch {
	case h.Roles == nil || h.Roles.Data == nil:
		k.signer = nil
	case k.policy == nil:
		err = errors.New("other primaries sign it, and this one's stanza has no sign")
	case k.signer == nil || !reflect.DeepEqual(k.signer.Roles(), *h.Roles):
		var failure error
		k.signer, failure = k.policy.Signer(k.m.origin, *h.Roles)
		if failure != nil && !k.travel() {
			err = fmt.Errorf("%w; give all primaries the same etcd_secret, or one directory", failure)
		} else if err == nil && own == h.Keys {
			err = failure
		}
	}
	if err != nil && err.Error() != k.complaint {
		k.complaint = err.Error()
		log.Errorf("DNSSEC for %s: %v", k.m.name, err)
	} else if err == nil && (k.signer != nil || h.Roles == nil) && (own == h.Keys || !k.travel()) {
		k.complaint = ""
	}
	return k.signer, own
}

func (k *keys) reconcile(ctx context.Context, h *head, own string) error {
	has, err := keyring.ReadFiles(k.policy.Dir, k.m.origin)
	if err != nil {
		return err
	}
	if k.digest != h.Keys {
		if err := k.fetch(ctx, h.Keys); err != nil {
			return err
		}
	}
	wanted := keyring.Files{}
	maps.Copy(wanted, k.shared)
	if own == h.Keys || h.Keys == "" {
		maps.Copy(wanted, has) // so only what is missing comes back
	}
	k.edited.Store(!maps.Equal(wanted, k.shared))
	if maps.Equal(wanted, has) {
		return nil
	}
	setAside, err := wanted.Replace(has, k.policy.Dir, k.m.origin)
	if setAside != nil {
		log.Warningf("The other primaries of %s lack %q, which now end with %s", k.m.name, setAside, keyring.SetAsideSuffix)
	}
	return err
}

func (k *keys) fetch(ctx context.Context, digest string) error {
	var files keyring.Files
	if digest != "" {
		reply, err := k.m.conn.run(ctx, quickAttempt, clientv3.OpGet(k.m.space.key("keys")))
		if err != nil {
			return err
		}
		aead, err := k.cipher()
		if err != nil {
			return err
		}
		text, err := aead.Open(nil, nil, valueOf(reply, 0), nil)
		if err != nil || json.Unmarshal(text, &files) != nil {
			return errors.New("the keys in etcd are encrypted with another etcd_secret")
		}
	}
	if _, got := serialise(files); got != digest {
		return errSuperseded
	}
	k.shared, k.digest = files, digest
	return nil
}

// errSuperseded is no fault: the next step has the keys that were read.
var errSuperseded = errors.New("the keys in etcd have changed again")
