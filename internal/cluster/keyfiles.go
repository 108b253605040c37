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

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

const (
	// keyScanInterval is how often the key directory is read.
	keyScanInterval = time.Second
	aes256KeyBytes  = 32
)

// errKeysSuperseded is not a failure. It means that the key files in etcd belong to a later step
// than the one that was being taken, and will be fetched with that.
var errKeysSuperseded = errors.New("the keys in etcd have changed again")

// keySharing keeps a member's DNSSEC key directory the same as those of the other primaries, and has
// it sign with the same keys. A change of the directory goes to etcd with the next step. If etcd's
// files have changed meanwhile, mergeKeyFiles decides what stays.
//
// Its methods take their own digests from the mark. Those describe the files which the directory last
// took from etcd, or gave to it.
type keySharing struct {
	member *Member
	policy *signer.Policy // It is nil unless this server is set to sign.
	// edited is set while the directory has something that etcd lacks.
	edited atomic.Bool

	mu          sync.Mutex
	etcdFiles   keyring.Files
	etcdDigests keyDigests
	signer      *signer.Signer
	lastScan    time.Time
	trouble     logging.Throttle
}

// LacksKeys reports whether the member has failed to get the keys that the others sign with.
func (m *Member) LacksKeys() bool {
	m.keys.mu.Lock()
	defer m.keys.mu.Unlock()
	return m.keys.trouble.Active() && m.keys.signer == nil
}

// sharedThroughEtcd reports whether the key files go through etcd. If not, the operator must give
// all primaries the same directory.
func (k *keySharing) sharedThroughEtcd() bool {
	return k.policy != nil && k.member.Secret != ""
}

func (k *keySharing) cipher() (cipher.AEAD, error) {
	purpose := "waypost key files of " + k.member.name
	key, err := hkdf.Key(sha256.New, []byte(k.member.Secret), nil, purpose, aes256KeyBytes)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// encodeKeyFiles returns the JSON of key files, and its digest. Both are empty if there are none.
func encodeKeyFiles(files keyring.Files) (text []byte, digest string) {
	if len(files) == 0 {
		return nil, ""
	}
	// A map of strings always has a JSON form.
	text, _ = json.Marshal(files)
	sum := sha256.Sum256(text)
	return text, hex.EncodeToString(sum[:16])
}

func digestKeyFiles(files keyring.Files) keyDigests {
	_, all := encodeKeyFiles(files)
	_, ksks := encodeKeyFiles(files.KSKs())
	return keyDigests{Keys: all, KSKs: ksks}
}

// A keyUpload is key files that are ready to go to etcd.
type keyUpload struct {
	ops     []clientv3.Op
	digests keyDigests
}

// publish names the directory's files in a head, and prepares their upload. That is empty if etcd has
// those files already.
func (k *keySharing) publish(h *head) (keyUpload, error) {
	if !k.sharedThroughEtcd() {
		return keyUpload{}, nil
	}
	files, err := keyring.ReadFiles(k.policy.Dir, k.member.origin)
	if err != nil {
		return keyUpload{}, err
	}
	text, digest := encodeKeyFiles(files)
	if digest == "" || digest == h.Keys {
		return keyUpload{}, nil
	}

	aead, err := k.cipher()
	if err != nil {
		return keyUpload{}, err
	}
	h.Keys = digest
	sealed := aead.Seal(nil, nil, text, nil)
	put := clientv3.OpPut(k.member.space.keyFiles(), string(sealed))
	return keyUpload{ops: []clientv3.Op{put}, digests: digestKeyFiles(files)}, nil
}

// publishWithStep is publish for a step within an epoch. It refuses if that would overwrite keys
// which this member has not seen.
func (k *keySharing) publishWithStep(h *head, ownDigest string, newSigner bool) (keyUpload, error) {
	k.edited.Store(false)
	if k.sharedThroughEtcd() && ownDigest != h.Keys {
		return keyUpload{}, errors.New("this server has not got the other primaries' DNSSEC keys")
	}
	if newSigner && k.policy != nil && h.Roles != nil {
		// Another primary's files may have taken the place of these keys since they were chosen.
		if _, err := k.policy.Signer(k.member.origin, *h.Roles); err != nil {
			return keyUpload{}, err
		}
	}
	return k.publish(h)
}

// offerEdits has the write path make an empty step if the directory has something for etcd. If
// that fails, the next scan of the directory leads here again.
func (k *keySharing) offerEdits() {
	if k.edited.Load() {
		_ = k.member.zone.Flush()
	}
}

// adopt brings the directory and the signer in line with a head. It returns the signer, which may
// be nil, and the digests for the new mark. It logs what goes wrong, since the step must be taken
// all the same.
func (k *keySharing) adopt(ctx context.Context, h *head, own keyDigests) (*signer.Signer, keyDigests) {
	k.mu.Lock()
	defer k.mu.Unlock()

	var err error
	if k.scanIsDue(h, own) {
		k.lastScan = time.Now()
		err = k.reconcile(ctx, h, own)
		if err == nil {
			own = k.etcdDigests
		} else if errors.Is(err, errKeysSuperseded) {
			err = nil
		}
	}
	hasEtcdsFiles := own.Keys == h.Keys

	switch {
	case h.Roles == nil || h.Roles.Data == nil:
		k.signer = nil
	case k.policy == nil:
		err = errors.New("other primaries sign it, and this one's stanza has no sign")
	case k.signer == nil || !reflect.DeepEqual(k.signer.Roles(), *h.Roles):
		var loadErr error
		k.signer, loadErr = k.policy.Signer(k.member.origin, *h.Roles)
		if loadErr != nil && !k.sharedThroughEtcd() {
			err = fmt.Errorf("%w; give all primaries the same etcd_secret, or one directory", loadErr)
		} else if err == nil && hasEtcdsFiles {
			err = loadErr
		}
	}

	signsIfNeeded := k.signer != nil || h.Roles == nil
	switch {
	case err != nil:
		if k.trouble.Admit(err.Error()) {
			k.member.log.Errorf("DNSSEC for %s: %v", k.member.name, err)
		}
	case signsIfNeeded && (hasEtcdsFiles || !k.sharedThroughEtcd()):
		k.trouble.Reset()
	}
	return k.signer, own
}

// scanIsDue reports whether to compare the directory with etcd now. New files in etcd are fetched
// at once, unless the last attempt has failed.
func (k *keySharing) scanIsDue(h *head, own keyDigests) bool {
	if !k.sharedThroughEtcd() {
		return false
	}
	return own.Keys != h.Keys && !k.trouble.Active() || time.Since(k.lastScan) >= keyScanInterval
}

// reconcile writes etcd's files into the directory, and notes whether the directory has more.
func (k *keySharing) reconcile(ctx context.Context, h *head, own keyDigests) error {
	present, err := keyring.ReadFiles(k.policy.Dir, k.member.origin)
	if err != nil {
		return err
	}
	if k.etcdDigests.Keys != h.Keys {
		if err := k.fetch(ctx, h.Keys); err != nil {
			return err
		}
	}

	wanted := k.mergeKeyFiles(present, own)
	k.edited.Store(!maps.Equal(wanted, k.etcdFiles))
	if maps.Equal(wanted, present) {
		return nil
	}

	setAside, err := wanted.Replace(present, k.policy.Dir, k.member.origin)
	if setAside != nil {
		k.member.log.Warningf("The other primaries of %s lack %q, which now end with %s",
			k.member.name, setAside, keyring.SetAsideSuffix)
	}
	return err
}

// mergeKeyFiles returns what the directory should have, given the files that are present in it. A file
// that only etcd has is always put back.
func (k *keySharing) mergeKeyFiles(present keyring.Files, own keyDigests) keyring.Files {
	wanted := keyring.Files{}
	maps.Copy(wanted, k.etcdFiles)
	switch {
	case k.etcdDigests.Keys == own.Keys || k.etcdDigests.Keys == "":
		// Nothing in etcd is new, so every change of the directory stays.
		maps.Copy(wanted, present)
	case own.KSKs != "" && k.etcdDigests.KSKs == own.KSKs:
		// Only zone-signing keys are new, which must not undo what the operator has done to the others.
		maps.Copy(wanted, present.KSKs())
	}
	return wanted
}

// fetch reads the key files that have a digest from etcd, and remembers them.
func (k *keySharing) fetch(ctx context.Context, digest string) error {
	var files keyring.Files
	if digest != "" {
		reply, err := k.member.conn.run(ctx, quickTimeout, clientv3.OpGet(k.member.space.keyFiles()))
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

	fetched := digestKeyFiles(files)
	if fetched.Keys != digest {
		return errKeysSuperseded
	}
	k.etcdFiles = files
	k.etcdDigests = fetched
	return nil
}
