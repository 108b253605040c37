package lab

import (
	"strconv"
	"strings"
)

// Server is a DNS server with a directory and a port of its own. Its Process is nil until it is launched.
type Server struct {
	Client
	*Process
	Dir     string
	Port    int
	Command []string
}

// NewServer sets a directory and a port aside. The directory has the file lab.key.
func NewServer(t T) *Server {
	t.Helper()
	s := &Server{Dir: t.TempDir(), Port: FreePort(t)}
	s.Client = Client{T: t, Addr: Loopback(s.Port)}
	return s.With(Files{"lab.key": KeyFile})
}

// With writes files into the server's directory, with its port in place of {port}.
func (s *Server) With(files Files) *Server {
	s.T.Helper()
	for name, content := range files {
		content = strings.ReplaceAll(content, "{port}", strconv.Itoa(s.Port))
		Files{name: content}.Write(s.T, s.Dir)
	}
	return s
}

// Launch runs the server's command, and does not wait for it.
func (s *Server) Launch() *Server {
	s.T.Helper()
	s.Process = Start(s.T, s.Dir, s.Command...)
	return s
}

// Start runs the server's command, and waits until it replies.
func (s *Server) Start() *Server {
	s.T.Helper()
	s.Launch().Await("a reply", s.Listening)
	return s
}

// AwaitSerial waits until the server has a version of a zone.
func (s *Server) AwaitSerial(zone string, want uint32) {
	s.T.Helper()
	s.Await("serial "+strconv.FormatUint(uint64(want), 10), func() bool {
		serial, ok := s.Serial(zone)
		return ok && serial == want
	})
}

// CoreDNS makes the server a CoreDNS binary with a Corefile.
func (s *Server) CoreDNS(binary, corefile string) *Server {
	s.Command = []string{binary, "-conf", "Corefile"}
	return s.With(Files{"Corefile": corefile})
}

// BIND makes the server a named that contacts nobody on its own. Options go in
// the options block, and zones after it.
func (s *Server) BIND(options, zones string) *Server {
	s.Command = []string{"named", "-g", "-4", "-n", "1", "-c", "named.conf"}
	return s.With(Files{"named.conf": `
include "lab.key";
controls { };
options {
	directory "` + s.Dir + `";
	pid-file none;
	session-keyfile none;
	listen-on port {port} { 127.0.0.1; };
	listen-on-v6 { none; };
	recursion no;
	dnssec-validation no;
	notify no;
	allow-transfer { key ` + KeyName + `; };
	` + options + `
};
` + zones})
}

// Knot makes the server a knotd. The configuration goes after that of the
// server, its key and its storage.
func (s *Server) Knot(configuration string) *Server {
	s.Command = []string{"knotd", "-c", "knot.conf"}
	return s.With(Files{"knot.conf": `
server:
    rundir: "` + s.Dir + `"
    listen: 127.0.0.1@{port}
log:
  - target: stderr
    any: info
database:
    storage: "` + s.Dir + `"
key:
  - id: ` + KeyName + `
    algorithm: hmac-sha256
    secret: ` + KeySecret + `
template:
  - id: default
    storage: "` + s.Dir + `"
` + configuration})
}
