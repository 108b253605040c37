package lab

import "strings"

// Apex is the records of an empty zone.
const Apex = "$TTL 300\n@ SOA ns.invalid. h.invalid. 1 3600 600 86400 60\n@ NS ns.invalid.\n"

// Block writes a server block that listens on loopback.
func Block(zone string, stanzas ...string) string {
	return zone + ":{port} {\nbind 127.0.0.1\n" + strings.Join(stanzas, "\n") + "\n}\n"
}

// Zone writes a server block for a zone with the lab's key, that anyone may
// transfer. Properties are the lines of its dynupdate stanza, and more has further stanzas.
func Zone(zone, properties string, more ...string) string {
	return Block(zone, append(more, `
tsig {
	secrets lab.key
}
dynupdate {
`+properties+`
}
transfer {
	to *
}`)...)
}

// Primary is a Zone that the lab's key may update. Its files are ZONE.zone and
// ZONE.db, with the final dot of the zone's name as the separator.
func Primary(zone string, more ...string) string {
	return Zone(zone, "file "+zone+"zone\ndatabase "+zone+"db\nallow "+KeyName+" * *", more...)
}

// Secondary is a Zone that is transferred with the lab's key into ZONE.db.
func Secondary(zone string, primaries ...string) string {
	return Zone(zone, "database "+zone+"db\nprimary "+strings.Join(primaries, " ")+" key "+KeyName)
}

// With adds lines to the dynupdate stanza of a Zone.
func With(corefile string, properties ...string) string {
	return strings.Replace(corefile, "dynupdate {", "dynupdate {\n"+strings.Join(properties, "\n"), 1)
}

// Notifying makes a Zone notify secondaries.
func Notifying(corefile string, secondaries ...string) string {
	return strings.Replace(corefile, "to *", "to * "+strings.Join(secondaries, " "), 1)
}
