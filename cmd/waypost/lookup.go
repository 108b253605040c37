package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/findings"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

// openBest is the value of --open when it is given without one.
const openBest = "best"

// lookupOptions has the flags of waypost lookup.
type lookupOptions struct {
	naming  *namingOptions
	client  ddds.Client
	query   ddds.Query // All of a query but its name and input.
	timeout time.Duration
	explain bool
	open    string // Which service to open: openBest, a position from 1, or none if empty.
}

func lookupCommand() *cobra.Command {
	o := &lookupOptions{}
	cmd := &cobra.Command{
		Use:   "lookup [IDENTIFIER]",
		Short: "Find the services of a phone number or another identifier",
		Long: "Print the services of an identifier, best first. Without one, read one from each line of\n" +
			"standard input. The exit status is 2 for no such number, and 1 for a failure.\n\n" + identifierHelp,
		Example: "  waypost lookup '+420 222 745 111'\n" +
			"  waypost lookup --server 192.0.2.1 --service sip --json < numbers.txt",
		RunE: o.run,
	}
	o.naming = addNamingFlags(cmd)
	flags := cmd.Flags()
	flags.StringArrayVarP(&o.client.Servers, "server", "s", nil,
		"ask this HOST or HOST:PORT, not the system's resolver; repeatable")
	flags.StringVar(&o.query.Service, "service", "", "keep only this service, such as sip or email:mailto")
	flags.BoolVar(&o.query.Private, "private", false, "keep the P- services of a private network")
	flags.DurationVar(&o.timeout, "timeout", ddds.DefaultTimeout, "the longest wait for one identifier")
	flags.BoolVar(&o.explain, "explain", false, "say on standard error why each record was used or skipped")
	flags.StringVar(&o.open, "open", "", "hand the best URI of a known scheme to the desktop, or with =N the Nth")
	flags.Lookup("open").NoOptDefVal = openBest
	completeFlag(cmd, "service",
		"sip", "h323", "voice:tel", "pstn:tel", "sms:tel", "email:mailto", "web:http", "web:https", "xmpp")
	return cmd
}

func (o *lookupOptions) run(cmd *cobra.Command, args []string) error {
	if o.timeout <= 0 {
		return errors.New("--timeout must be positive")
	}
	// A number that is typed with spaces, and without quotes, comes as several arguments.
	if text := strings.Join(args, " "); text != "" && text != "-" {
		return o.lookUpArgument(cmd, text)
	}
	if o.open != "" {
		return errors.New("--open needs one identifier, as an argument")
	}
	return o.lookUpLines(cmd)
}

// lookUpArgument prints the findings for a single identifier, and opens one of them if it is asked to.
func (o *lookupOptions) lookUpArgument(cmd *cobra.Command, text string) error {
	found, lookupErr := o.find(cmd, text)
	if isFailure(lookupErr) {
		return lookupErr
	}
	if err := o.print(cmd, found); err != nil {
		return err
	}
	if lookupErr != nil || o.open == "" {
		return lookupErr
	}

	uri, err := chooseURI(found.Services, o.open)
	if err != nil {
		return err
	}
	browser.Stdout = cmd.ErrOrStderr() // What the desktop's program says must not mix with the findings.
	return browser.OpenURL(uri)
}

// isFailure reports whether the error of a lookup is any other than that there is no such number.
func isFailure(err error) bool {
	return err != nil && !errors.Is(err, ddds.ErrNotFound)
}

// lookUpLines looks up each line of standard input, but for blank ones and comments. It goes on after
// a line that fails.
func (o *lookupOptions) lookUpLines(cmd *cobra.Command) error {
	input := textfile.NewReader(cmd.InOrStdin(), "standard input")
	var failed, notFound int
	for {
		line, err := input.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		text := strings.TrimSpace(string(line))
		if text == "" || text[0] == '#' {
			continue
		}

		if err := o.lookUpLine(cmd, text); err != nil {
			cmd.PrintErrf("waypost: line %d: %v\n", input.Line(), err)
			if isFailure(err) {
				failed++
			} else {
				notFound++
			}
		}
	}

	switch {
	case failed > 0:
		return fmt.Errorf("%d lines have failed", failed)
	case notFound > 0:
		return fmt.Errorf("%w on %d lines", ddds.ErrNotFound, notFound)
	default:
		return nil
	}
}

// lookUpLine prints the findings for one of many identifiers. It does so even after a failure, so that
// JSON has an object for each.
func (o *lookupOptions) lookUpLine(cmd *cobra.Command, text string) error {
	found, lookupErr := o.find(cmd, text)
	found.Input = text
	if isFailure(lookupErr) {
		found.Error = lookupErr.Error()
	}
	if err := o.print(cmd, found); err != nil {
		return err
	}
	return lookupErr
}

// find looks up a typed identifier. The findings can be printed even if there is an error.
func (o *lookupOptions) find(cmd *cobra.Command, text string) (findings.Findings, error) {
	id, name, err := o.naming.parse(cmd, text)
	if err != nil {
		return findings.Findings{Services: []findings.Service{}}, err
	}
	query := o.query
	query.Name = name.String()
	query.Input = id.String()

	ctx, cancel := context.WithTimeout(cmd.Context(), o.timeout)
	defer cancel()
	result, err := ddds.Lookup(ctx, o.client, query)
	if o.explain {
		cmd.PrintErr(explainSteps(query, result.Steps))
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", id, err)
	}
	return findings.Of(id, query.Name, result), err
}

func (o *lookupOptions) print(cmd *cobra.Command, found findings.Findings) error {
	if wantsJSON(cmd) {
		return writeFindingsJSON(cmd.OutOrStdout(), found)
	}
	return writeFindingsTable(cmd.OutOrStdout(), found)
}

// chooseURI returns the URI that a value of --open stands for, if it is safe to open.
func chooseURI(services []findings.Service, which string) (string, error) {
	for i, service := range services {
		isChosen := which == openBest || which == strconv.Itoa(i+1)
		if isChosen && safeuri.Check(service.URI) == nil {
			return service.URI, nil
		}
	}
	return "", fmt.Errorf("--open=%s: there is no such service with one of the schemes %s",
		which, strings.Join(safeuri.Schemes, ", "))
}
