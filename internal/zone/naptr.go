package zone

// NAPTR has the fields of a NAPTR record (RFC 3403, section 4.1).
type NAPTR struct {
	Order      uint16
	Preference uint16
	// Flags, Service and Regexp are raw bytes, with no escapes.
	Flags   string
	Service string
	Regexp  string
	// Replacement is a name in presentation format.
	Replacement string
}

// NAPTR takes apart a record of that type.
func (r Record) NAPTR() NAPTR {
	n := NAPTR{Order: u16(r.Data), Preference: u16(r.Data[2:]), Replacement: "."}
	rest := r.Data[4:]
	n.Flags, rest = cutCharacterString(rest)
	n.Service, rest = cutCharacterString(rest)
	n.Regexp, rest = cutCharacterString(rest)
	if Name(rest) != Root {
		n.Replacement = Name(rest).String()
	}
	return n
}
