package dynupdate

import (
	"errors"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/reply"
)

// A rejectingWriter is the writer for a request whose signature does not count. The tsig plugin reads
// its status and makes the reply, unless the request is for a zone that the plugin leaves alone.
type rejectingWriter struct {
	dns.ResponseWriter
	status error
	// mustPack is set if the listener would take the time out of a rejection.
	mustPack bool
	// report is called if the reply does have an error in its TSIG.
	report func()
}

func (w *rejectingWriter) TsigStatus() error { return w.status }

func (w *rejectingWriter) WriteMsg(m *dns.Msg) error {
	signature := m.IsTsig()
	if signature != nil && signature.Error != dns.RcodeSuccess {
		w.report()
	}
	if !w.mustPack || !tsigkey.IsRejection(signature) {
		return w.ResponseWriter.WriteMsg(m)
	}
	packed, err := tsigkey.PackRejection(m)
	if err != nil {
		return err
	}
	_, err = w.Write(packed)
	return err
}

// explainStatus says for the log why the signature of a known key has failed.
func explainStatus(status error, signature *dns.TSIG, isUnknownSpelling bool) string {
	switch {
	case errors.Is(status, dns.ErrTime):
		return "the client's clock is too far from ours"
	case errors.Is(status, dns.ErrSig) && isUnknownSpelling:
		return "the signature is wrong; if the client has the right secret, " +
			"write the key in a rule with just the case of " + signature.Hdr.Name
	case errors.Is(status, dns.ErrSig):
		return "the signature is wrong, so the client probably has another secret"
	default:
		return status.Error()
	}
}

// tsigErrorReply returns the reply to a signed request, with an error that the tsig plugin would not give
// (RFC 8945, sections 5.2.1 and 5.2.4).
func tsigErrorReply(r *dns.Msg, tsigError uint16, cause error) *dns.Msg {
	signature := r.IsTsig()
	m := reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeOther, cause.Error())
	m.SetTsig(signature.Hdr.Name, signature.Algorithm, signature.Fudge, 0)
	m.IsTsig().Error = tsigError
	return m
}
