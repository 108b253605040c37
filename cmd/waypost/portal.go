package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

const (
	// These environment variables stand in for --server and --token.
	portalVariable = "WAYPOST_PORTAL"
	tokenVariable  = "WAYPOST_TOKEN_FILE"
	defaultPortal  = "http://127.0.0.1:8053"

	portalDialTimeout = 5 * time.Second
	// portalReplyTimeout is the longest wait for the start of a reply. A new zone may have to be signed first.
	portalReplyTimeout = 3 * time.Minute
	maxProblemBytes    = 64 << 10
)

// A portalClient calls the API of a running server. Its fields are the flags of a command.
type portalClient struct {
	server    string
	tokenFile string
	caFile    string
	zone      string
}

// newPortalClient gives a command the flags that say where the portal is, and which zone is meant.
func newPortalClient(cmd *cobra.Command) *portalClient {
	p := new(portalClient)
	flags := cmd.Flags()
	flags.StringVarP(&p.server, "server", "s", "",
		"the portal's URL (default $"+portalVariable+", or "+defaultPortal+")")
	flags.StringVar(&p.tokenFile, "token", "", "the file with a token of the portal (default $"+tokenVariable+")")
	flags.StringVar(&p.caFile, "ca", "", "trust the certificates in this file, and not the system's")
	flags.StringVarP(&p.zone, "zone", "z", "", "the zone, or ZONE~VIEW")
	return p
}

// takeZone makes the first argument the zone, unless the flag has given one. It returns the others.
func (p *portalClient) takeZone(args []string) ([]string, error) {
	if p.zone != "" {
		return args, nil
	}
	if len(args) == 0 {
		return nil, errors.New("name the zone, as in example.org")
	}
	p.zone = args[0]
	return args[1:], nil
}

// zonePath returns the path of the zone in the API, followed by a rest.
func (p *portalClient) zonePath(rest string) string {
	return "zones/" + url.PathEscape(cmp.Or(strings.TrimSuffix(p.zone, "."), "@")) + rest
}

// baseURL returns the URL of the API. It refuses one to which the token would travel in the clear.
func (p *portalClient) baseURL() (string, error) {
	text := cmp.Or(p.server, os.Getenv(portalVariable), defaultPortal)
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	parsed, err := url.Parse(text)
	if err != nil {
		return "", fmt.Errorf("--server: %w", err)
	}
	address, _ := netip.ParseAddr(parsed.Hostname())
	if parsed.Scheme != "https" && !address.IsLoopback() && parsed.Hostname() != "localhost" {
		return "", fmt.Errorf("the portal takes a token only over HTTPS or on loopback, and %s is neither", text)
	}
	return strings.TrimSuffix(text, "/") + "/api/v1/", nil
}

func (p *portalClient) httpClient() (*http.Client, error) {
	transport := &http.Transport{
		DialContext:           (&net.Dialer{Timeout: portalDialTimeout}).DialContext,
		ResponseHeaderTimeout: portalReplyTimeout,
		DisableKeepAlives:     true,
	}
	if p.caFile != "" {
		certificates, err := os.ReadFile(p.caFile)
		if err != nil {
			return nil, err
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("%s has no certificate in PEM form", p.caFile)
		}
	}
	followNone := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &http.Client{Transport: transport, CheckRedirect: followNone}, nil
}

func (p *portalClient) newRequest(ctx context.Context, method, path string, body []byte) (*http.Request, error) {
	tokenFile := cmp.Or(p.tokenFile, os.Getenv(tokenVariable))
	if tokenFile == "" {
		return nil, errors.New("give --token, with the file that the portal's admin_token names")
	}
	token, err := textfile.ReadSecret(tokenFile)
	if err != nil {
		return nil, err
	}
	base, err := p.baseURL()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, method, base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	return request, nil
}

// call makes a request, and copies the body of a successful reply to out.
func (p *portalClient) call(ctx context.Context, method, path string, body []byte, out io.Writer) error {
	request, err := p.newRequest(ctx, method, path, body)
	if err != nil {
		return err
	}
	client, err := p.httpClient()
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("%w; --server must be the address of a portal stanza", err)
	}
	defer response.Body.Close()

	if response.StatusCode >= http.StatusMultipleChoices {
		var problem struct {
			Detail string `json:"error"`
		}
		// A reply that is not the portal's leaves the detail empty.
		_ = json.NewDecoder(io.LimitReader(response.Body, maxProblemBytes)).Decode(&problem)
		return errors.New(printable(cmp.Or(problem.Detail, request.URL.Host+" replies "+response.Status)))
	}
	_, err = io.Copy(out, response.Body)
	return err
}

// callJSON is call for a reply that is to be decoded.
func callJSON[Reply any](ctx context.Context, p *portalClient, method, path string, body []byte) (Reply, error) {
	var reply Reply
	var text bytes.Buffer
	if err := p.call(ctx, method, path, body, &text); err != nil {
		return reply, err
	}
	return reply, json.Unmarshal(text.Bytes(), &reply)
}

// listAll yields the items of a list in the API, page after page.
func listAll[Item any](ctx context.Context, p *portalClient, path string) iter.Seq2[Item, error] {
	type page struct {
		Items []Item `json:"items"`
		Next  string `json:"next"`
	}
	return func(yield func(Item, error) bool) {
		for cursor := ""; ; {
			got, err := callJSON[page](ctx, p, http.MethodGet, path+"?limit=1000&cursor="+url.QueryEscape(cursor), nil)
			if err != nil {
				yield(*new(Item), err)
				return
			}
			for _, item := range got.Items {
				if !yield(item, nil) {
					return
				}
			}
			if got.Next == "" {
				return
			}
			cursor = got.Next
		}
	}
}
