package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

type lookup struct {
	*naming
	client        ddds.Client
	query         ddds.Query
	timeout       time.Duration
	json, explain bool
	open          string
}

const openBest = "best"

func lookupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lookup [IDENTIFIER]",
		Short: "Find the services of a phone number or another identifier",
		Long: "Print the services of an identifier, best first. Without one, read one from each line of\n" +
			"standard input. The exit status is 2 for no such number, and 1 for a failure.\n\n" + identifierHelp,
		Example: "  waypost lookup '+420 222 745 111'\n  waypost lookup --server 192.0.2.1 --service sip --json < numbers.txt",
	}
	l, flags := &lookup{naming: addNaming(cmd)}, cmd.Flags()
	flags.StringArrayVarP(&l.client.Servers, "server", "s", nil, "ask this HOST or HOST:PORT, not the system's resolver; repeatable")
	flags.StringVar(&l.query.Service, "service", "", "keep only this service, such as sip or email:mailto")
	flags.BoolVar(&l.query.Private, "private", false, "keep the P- services of a private network")
	flags.DurationVar(&l.timeout, "timeout", ddds.DefaultTimeout, "the longest wait for one identifier")
	flags.BoolVar(&l.json, "json", false, "print one JSON object for each identifier")
	flags.BoolVar(&l.explain, "explain", false, "say on standard error why each record was used or skipped")
	flags.StringVar(&l.open, "open", "", "hand the best URI of a known scheme to the desktop, or with =N the Nth")
	flags.Lookup("open").NoOptDefVal = openBest
	complete(cmd, "service", "sip", "h323", "voice:tel", "pstn:tel", "sms:tel", "email:mailto", "web:http", "web:https", "xmpp")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch text := strings.Join(args, " "); {
		case l.timeout <= 0:
			return errors.New("--timeout must be positive")
		case text != "" && text != "-":
			return l.one(cmd.Context(), text, false)
		case l.open != "":
			return errors.New("--open needs one identifier, as an argument")
		}
		return l.each(cmd.Context(), textfile.NewReader(cmd.InOrStdin(), "standard input"))
	}
	return cmd
}

// each goes on after a line that fails.
func (l *lookup) each(ctx context.Context, input *textfile.Reader) error {
	var failed, unknown int
	for {
		line, err := input.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		text := strings.TrimSpace(string(line))
		if text == "" || text[0] == '#' {
			continue
		}
		err = l.one(ctx, text, true)
		if errors.Is(err, ddds.ErrNotFound) {
			unknown++
		} else if err != nil {
			failed++
		}
		if err != nil {
			l.cmd.PrintErrf("waypost: line %d: %v\n", input.Line(), err)
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d lines have failed", failed)
	} else if unknown > 0 {
		return fmt.Errorf("%w on %d lines", ddds.ErrNotFound, unknown)
	}
	return nil
}

func (l *lookup) one(ctx context.Context, text string, ofMany bool) error {
	found := findings.Findings{Services: []findings.Service{}}
	id, name, err := l.parse(text)
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, l.timeout)
		defer cancel()
		q := l.query
		q.Name, q.Input = name.String(), id.String()
		var result ddds.Result
		result, err = ddds.Lookup(ctx, l.client, q)
		if err != nil {
			err = fmt.Errorf("%s: %w", id, err)
		}
		found = findings.Of(id, q.Name, result)
		if l.explain {
			l.cmd.PrintErr(explanation(q, result.Steps))
		}
	}
	if ofMany {
		found.Input = text
	}
	if err != nil && !errors.Is(err, ddds.ErrNotFound) {
		found.Error = err.Error()
		if !ofMany {
			return err
		}
	}
	if err := writeFindings(l.cmd.OutOrStdout(), found, l.json); err != nil {
		return err
	}
	if err != nil || l.open == "" {
		return err
	}
	uri, err := choose(found.Services, l.open)
	if err != nil {
		return err
	}
	browser.Stdout = l.cmd.ErrOrStderr()
	return browser.OpenURL(uri)
}

func choose(services []findings.Service, which string) (uri string, err error) {
	for i, s := range services {
		if (which == openBest || which == fmt.Sprint(i+1)) && safeuri.Check(s.URI) == nil {
			return s.URI, nil
		}
	}
	return "", fmt.Errorf("--open=%s: there is no such service with one of the schemes %s", which, strings.Join(safeuri.Schemes, ", "))
}
