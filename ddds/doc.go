// Package ddds finds the URIs of a phone number, or of another identifier, in the DNS. It is the Dynamic
// Delegation Discovery System (RFC 3402, RFC 3403) as ENUM uses it (RFC 6116, RFC 5483).
//
// [Lookup] applies the NAPTR rules that a [Source] gives, and [Client] is the source that asks the DNS.
// Package e164 makes the first name and the input. [Rule.Check] and [ParseSubstitution] serve those who
// write rules.
package ddds
