// Package numplan is the model of a numbering plan. It does no I/O.
//
// A plan is a list of rows. A [Row] has a [Pattern], which is a number, a block or a range, and
// describes a service that those numbers have. [Row.Records] makes the NAPTR records of that service,
// and all the records of one pattern are its [Answer].
//
// A zone can hold numbers and blocks, but no ranges. Such a number or block is a [Subject], and with
// its answer it is an [Entry]. [Trees] gives each subject its name in a zone.
//
// A row may name a [Route] in place of a service. A route is a set of services that many entries share.
package numplan
