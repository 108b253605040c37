package codec

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so that a value which turns up under another key is noticed.
func checksum(key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, body)
}

// Seal appends a checksum to body, and returns the value to store under key.
func Seal(key, body []byte) []byte {
	return be.AppendUint32(body, checksum(key, body))
}

// Intact reports whether a stored value ends with the right checksum. A missing value does not.
func Intact(key, value []byte) bool {
	bodyLen := len(value) - crc32.Size
	return bodyLen >= 0 && be.Uint32(value[bodyLen:]) == checksum(key, value[:bodyLen])
}

// Unseal checks a stored value and returns its body. The body is a copy, so it stays valid after
// the database's transaction has ended.
func Unseal(key, value []byte) (body string, ok bool) {
	if !Intact(key, value) {
		return "", false
	}
	return string(value[:len(value)-crc32.Size]), true
}
