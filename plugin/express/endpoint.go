package express

import (
	"errors"
	"fmt"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/transport"

	"github.com/waypost-dns/waypost/internal/express"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
)

// An endpoint is one address of express, in one server instance.
type endpoint struct {
	address  string
	settings settings
	// ordinary is the listener whose blocks the endpoint serves.
	ordinary *instance.Listener
	// replaces is set if the address is that listener's, which then does not run.
	replaces bool

	// These are set by prepare.
	blocks    []*express.Block
	server    *dnsserver.Server
	balancers *express.Balancers

	// listener is set by bind.
	listener *express.Listener
}

// label returns the endpoint's name in metrics.
func (e *endpoint) label() string {
	if e.replaces {
		return e.ordinary.String()
	}
	return transport.DNS + "://" + e.address
}

// checkAgrees refuses another endpoint for the same address, unless it is just like this one.
func (e *endpoint) checkAgrees(other *endpoint) error {
	if e.ordinary != other.ordinary {
		return fmt.Errorf("%s cannot serve the blocks of both %s and %s", e.address, e.ordinary, other.ordinary)
	}
	if !e.settings.equal(other.settings) {
		return fmt.Errorf("%s has other settings in another stanza", e.address)
	}
	return nil
}

// prepare gives the endpoint the blocks of its ordinary listener.
func (e *endpoint) prepare(blocks []*express.Block) (err error) {
	e.blocks = blocks
	e.balancers, err = express.NewBalancers(blocks)
	switch {
	case e.replaces && err == nil:
		err = e.checkProxySettings()
	case !e.replaces && err != nil:
		// The stanza may be meant for the ordinary listener alone.
		log.Warningf("%s reads no PROXY headers: %v", e.address, err)
		err = nil
	}
	if err != nil {
		return err
	}
	e.server, err = internals.NewServer(e.label(), e.ordinary.Configs)
	return err
}

// checkProxySettings refuses those that only the ordinary listener would follow.
func (e *endpoint) checkProxySettings() error {
	for _, block := range e.blocks {
		if block.ProxyProtoUDPSessionTrackingTTL > 0 || block.ProxyProtoTLVMetadata {
			return errors.New("udp_session_tracking and tlv_metadata of proxyproto need the ordinary listener; " +
				"give express an address of its own")
		}
	}
	return nil
}

func (e *endpoint) bind(inst *instance.Instance) (err error) {
	e.listener, err = instance.Share(inst, e.address, func() (*express.Listener, error) {
		return express.Listen(e.address)
	})
	return err
}

func (e *endpoint) serve(inst *instance.Instance) {
	site := &express.Site{
		Limits:    e.settings.limits(),
		Server:    e.server,
		Routes:    express.NewRoutes(e.label(), e.blocks),
		Balancers: e.balancers,
	}
	log.Infof("Serving the blocks of %s on %s", e.ordinary, e.address)
	for _, obstacle := range site.Obstacles {
		log.Info(obstacle)
	}
	e.listener.Serve(inst, site)
}
