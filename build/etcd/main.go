// Command etcd is the etcd server, for the cluster's image and tests. Its module keeps the
// server's dependencies out of Waypost's.
package main

import (
	"os"

	"go.etcd.io/etcd/server/v3/etcdmain"
)

func main() { etcdmain.Main(os.Args) }
