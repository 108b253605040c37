// Package number groups what Waypost knows of numbering plans: which NAPTR records answer for a
// phone number or another identifier.
//
//   - numplan is the model: numbers, blocks and ranges, the records that a row makes for them, and
//     their names in a zone. It imports none of the others.
//   - numindex holds a plan in memory and answers lookups. It knows nothing of CSV.
//   - numfile reads a plan from CSV files into an index, watches those files, and writes the numbers
//     of a zone as such a file.
//   - blocks checks the NAPTR records and routes of a live zone, and derives the records that its blocks need.
//   - numdiff compares a table with a zone, and orders the changes. The command and the portal both use it.
//   - safeuri says which URIs may be stored for a stranger, or opened for a user.
//   - findings is the outcome of a lookup, as the command and the API give it.
package number
