// Package lab runs real servers on loopback, for the tests and the benchmarks.
//
// [NewServer] sets a directory and a port aside. [Server.Waypost], [Server.BIND] or [Server.Knot] then
// says which program is to run there, and [Server.Start] runs it until the test ends. [Primary],
// [Secondary] and [Block] write Corefiles. A [Client] talks DNS to a server, and a [Visitor] talks HTTP
// to its portal. [StartEtcd] starts an etcd cluster, and [Scripted] a primary that misbehaves.
//
// Most functions take a [T], and end the test if they fail. A [Program] is the T of a benchmark.
package lab
