package registrar

import (
	"encoding/json"
	"fmt"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Condition says whether a change may go ahead, given the tag of what it would replace. A tag is a
// short text that changes whenever a number, an account or a zone does, and is empty for what does not
// exist. A nil Condition allows every change.
type Condition func(tag string) bool

// IfTag returns the condition that what a change would replace still has a tag.
func IfTag(want string) Condition {
	return func(tag string) bool { return tag == want }
}

func (c Condition) check(tag string) error {
	if c != nil && !c(tag) {
		return Errorf(Changed, "someone else has changed this meanwhile, or it is not as the request expects")
	}
	return nil
}

// ZoneTag returns the tag of a version of a zone, which is its serial.
func ZoneTag(z *zone.Snapshot) string {
	return formatSerial(z.Serial())
}

// AccountTag returns the tag of an account. It is empty for the zero value.
func AccountTag(account accounts.Account) string {
	if account.Subject.IsZero() {
		return ""
	}
	text, _ := json.Marshal(account) // It cannot fail, since the account has been stored in this form.
	return accounts.HashOf(string(text)).Short()
}

// rrsetTag returns the tag of a number's records. It is empty if there are none.
func rrsetTag(set zone.RRset) string {
	if set.Empty() {
		return ""
	}
	return accounts.HashOf(fmt.Sprint(set.TTL), set.Packed()).Short()
}
