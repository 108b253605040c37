// Package probe measures how quickly addresses respond, and chooses among them.
//
// [Table.Rank] ranks the addresses of an answer by what the [Table] already knows, and has them
// measured in the background by a [Plan]. The table is the only way to the network, and sends nothing
// to an address that its [Guard] forbids. A [Rule] says how to rank each [Score] and which addresses to
// keep, and [Table.Reports] explains those choices. [Table.Prepare] has addresses measured ahead of a query.
//
// [Settings] reads the configuration of a table and a rule, and a [Pool] shares tables within a
// process.
package probe
