package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

const identifierHelp = "An identifier is a phone number as people write it, an ISN such as 56*1212, or starts with\n" +
	"tel:, enum:, infra:, ean:, isbn:, plate: or isn:."

func nameCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "name IDENTIFIER",
		Short: "Print the domain name of a phone number or another identifier",
		Long:  "Print the domain name of an identifier.\n\n" + identifierHelp,
		Example: "  waypost name '+420 222 745 111'\n" +
			"  waypost name --region KR 053-850-4407\n" +
			"  waypost name isbn:80-200-0980-9",
		Args: cobra.MinimumNArgs(1),
	}
	naming := addNamingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, name, err := naming.parse(cmd, strings.Join(args, " "))
		if err != nil {
			return err
		}
		return show(printerOf(cmd), map[string]string{"name": name.String()}, name.String())
	}
	return cmd
}

// namingOptions has the flags that turn an identifier into a domain name.
type namingOptions struct {
	suffix string
	zone   string
	region string
}

// addNamingFlags gives a command those flags, and has the shell offer the schemes for its arguments.
func addNamingFlags(cmd *cobra.Command) *namingOptions {
	o := &namingOptions{}
	cmd.Flags().StringVar(&o.suffix, "suffix", "",
		"the root of the tree (default: e164.arpa, or that of the identifier's space)")
	cmd.Flags().StringVarP(&o.zone, "zone", "z", "", "a zone of the tree, in place of --suffix")
	cmd.MarkFlagsMutuallyExclusive("zone", "suffix")
	addRegionFlag(cmd, &o.region)
	cmd.ValidArgsFunction = cobra.FixedCompletions(
		[]string{"tel:", "infra:", "ean:", "isbn:", "plate:", "isn:"},
		cobra.ShellCompDirectiveNoSpace|cobra.ShellCompDirectiveNoFileComp)
	return o
}

// parse reads an identifier, and returns it with its domain name.
func (o *namingOptions) parse(cmd *cobra.Command, text string) (e164.Identifier, zone.Name, error) {
	id, err := e164.ParseIdentifier(text, o.region)
	if err != nil {
		return e164.Identifier{}, "", err
	}
	suffix := cmp.Or(privateTreeOf(o.zone, id.Space()), id.Space().DefaultSuffix())
	if cmd.Flags().Changed("suffix") { // An empty one, if it is given, stands for the root.
		suffix = o.suffix
	}
	name, err := zone.ParseName(id.Name(suffix))
	if err != nil {
		return e164.Identifier{}, "", fmt.Errorf("--suffix: %w", err)
	}
	return id, name, nil
}
