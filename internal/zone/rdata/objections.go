package rdata

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// This file has the rules on values that hold for some types. Each takes data that is well formed.

// ErrNotTransferable marks an objection to data that BIND loads from text, but refuses in a message.
var ErrNotTransferable = errors.New("no secondary takes it")

var (
	errDigestLength = errors.New("the digest has the wrong length for its digest type")
	errCAATag       = errors.New("a CAA tag must consist of letters and digits")
)

// These give the length of a digest by its type.
var (
	dsDigestLengths     = map[byte]int{1: 20, 2: 32, 4: 48}
	sshfpDigestLengths  = map[byte]int{1: 20, 2: 32}
	zonemdDigestLengths = map[byte]int{1: 48, 2: 64}
)

// digestOfKnownLength returns the rule for data that ends with a digest type and a digest. A digest whose
// type is not in lengths may have any length.
func digestOfKnownLength(typeOffset int, lengths map[byte]int) func(string) error {
	return func(data string) error {
		want, known := lengths[data[typeOffset]]
		if known && len(data)-typeOffset-1 != want {
			return errDigestLength
		}
		return nil
	}
}

// objectToZoneDigest has the rules of RFC 8976, section 2.2.4.
func objectToZoneDigest(data string) error {
	const typeOffset, minDigestBytes = 5, 12
	if len(data)-typeOffset-1 < minDigestBytes {
		return fmt.Errorf("the digest is shorter than %d bytes", minDigestBytes)
	}
	return digestOfKnownLength(typeOffset, zonemdDigestLengths)(data)
}

var alphanumeric = regexp.MustCompile(`^[A-Za-z0-9]+$`)

func checkCAATag(data string) error {
	if tag := data[2:][:data[1]]; !alphanumeric.MatchString(tag) {
		return errCAATag
	}
	return nil
}

func objectToX25(data string) error {
	const minDigits = 4
	if address := data[1:]; len(address) < minDigits || !isDigits(address) {
		return fmt.Errorf("an X.25 address has at least %d digits, and nothing else", minDigits)
	}
	return nil
}

// keyOffset is where the key starts in the data of KEY and its relatives.
const keyOffset = 4

// objectToKEY allows a KEY to have no key if, and only if, its flags say so (RFC 2535, section 3.1.2).
func objectToKEY(data string) error {
	const noKeyFlags = 0xc0
	saysNoKey := data[0]&noKeyFlags == noKeyFlags
	hasKey := len(data) > keyOffset
	switch {
	case saysNoKey && hasKey:
		return errors.New("the flags say that there is no key")
	case !saysNoKey && !hasKey:
		return errors.New("the key is empty")
	}
	return objectToKey(data)
}

// objectToKey refuses a key of the algorithm PRIVATEDNS that does not start with the name of its real
// algorithm (RFC 4034, appendix A.1.1).
func objectToKey(data string) error {
	const privateDNS = 253
	if data[keyOffset-1] != privateDNS || len(data) == keyOffset {
		return nil
	}
	if _, err := measureName(data, keyOffset); err != nil {
		return fmt.Errorf("a private algorithm's key must start with its name, or %w", ErrNotTransferable)
	}
	return nil
}

func objectToRKEY(data string) error {
	if uint16At(data, 0) != 0 {
		return errors.New("the flags of RKEY must be 0")
	}
	return objectToKEY(data)
}

// objectToSIG refuses a signature that covers type 0, which marks one over a whole message (RFC 2931).
func objectToSIG(data string) error {
	if uint16At(data, 0) == 0 {
		return fmt.Errorf("a signature must cover some type, or %w", ErrNotTransferable)
	}
	return nil
}

// objectToRRSIG also refuses a signature that counts fewer labels in its owner than its signer has.
func objectToRRSIG(data string) error {
	const labelsOffset, signerOffset = 3, 18
	signerLabels := 0
	for i := signerOffset; data[i] != 0; i += 1 + int(data[i]) {
		signerLabels++
	}
	if int(data[labelsOffset]) < signerLabels {
		return errors.New("the count of labels is less than the signer's")
	}
	return objectToSIG(data)
}

// objectToNXT refuses a bitmap that has type 0 or a type above 127, or that ends with a zero.
func objectToNXT(data string) error {
	const maxBitmapBytes = 16
	nameLength, _ := measureName(data, 0)
	bitmap := data[nameLength:]
	if bitmap != "" && (bitmap[0]&0x80 != 0 || len(bitmap) > maxBitmapBytes || strings.HasSuffix(bitmap, "\x00")) {
		return errors.New("the list of types is malformed")
	}
	return nil
}

func objectToNSEC(data string) error {
	if nameLength, _ := measureName(data, 0); nameLength == len(data) {
		return errors.New("the list of types is empty")
	}
	return nil
}

func objectToNSEC3(data string) error {
	const (
		saltOffset = 4
		sha1       = 1
		sha1Bytes  = 20
		// maxHashBytes is what fits into one label as base32.
		maxHashBytes = 39
	)
	hashLength := int(data[saltOffset+1+int(data[saltOffset])])
	if hashLength == 0 || hashLength > maxHashBytes || data[0] == sha1 && hashLength != sha1Bytes {
		return errors.New("the next hashed owner has the wrong length")
	}
	return nil
}

func objectToIPSECKEY(data string) error {
	const gatewayOffset = 3
	gatewayLength, _ := measureGateway(data[gatewayKindOffset], data, gatewayOffset)
	if len(data) == gatewayOffset+gatewayLength {
		return errors.New("the key is empty")
	}
	return nil
}

// templateExpression matches one expression of a URI template (RFC 6570), and gives its variables.
var templateExpression = regexp.MustCompile(`\{[+#./;?&]?([^{}]*)\}`)

// isDoHTemplate has the rules of RFC 9461, section 5.
func isDoHTemplate(template string) bool {
	if !strings.HasPrefix(template, "/") || !utf8.ValidString(template) {
		return false
	}
	for _, match := range templateExpression.FindAllStringSubmatch(template, -1) {
		names := strings.FieldsFunc(match[1], func(c rune) bool { return strings.ContainsRune(",:*", c) })
		if slices.Contains(names, "dns") {
			return true
		}
	}
	return false
}
