package cluster

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTLSWithAClientCertificate(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	lab.Check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "lab"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	certificate, errCertificate := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, errKey := x509.MarshalPKCS8PrivateKey(key)
	lab.Check(t, errors.Join(errCertificate, errKey))
	dir := t.TempDir()
	lab.Files{
		"cert": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		"key":  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})),
	}.Write(t, dir)
	cert, keyPath := filepath.Join(dir, "cert"), filepath.Join(dir, "key")

	e := startEtcd(t, "--cert-file="+cert, "--key-file="+keyPath, "--trusted-ca-file="+cert, "--client-cert-auth")
	stranger := node(t, "https://"+e.Addr, "etcd_tls "+cert).Launch()
	a, b := pair(t, e, "etcd_tls "+cert+" "+keyPath+" "+cert)
	a.Update(addition(t, "secure"))
	agree(t, a, b)
	stranger.AwaitLog("look at its TLS settings")
}

func TestAUserWhoHasOnlyThePrefix(t *testing.T) {
	e := startEtcd(t, "--bcrypt-cost=4")
	requireUser(t, e.Addr)

	a, b := pair(t, e, "etcd_user dns etcd.secret", "etcd_prefix /dns")
	a.Update(addition(t, "first"))
	e.Kill()
	e.Restart() // which forgets its tokens
	insist(t, b, "second")
	agree(t, a, b)
	node(t, e.Addr, "etcd_user dns etcd.secret").Launch().AwaitLog("permission denied")
	node(t, e.Addr, "etcd_user root etcd.secret").Launch().AwaitLog("authentication failed")
}
