package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

func nameCommand() *cobra.Command {
	var suffix, region string
	cmd := &cobra.Command{
		Use:     "name NUMBER",
		Short:   "Print the ENUM domain name of a phone number",
		Example: "  waypost name '+420 222 745 111'\n  waypost name --region KR 053-850-4407",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text := strings.Join(args, " ")
			if scheme, rest, ok := strings.Cut(text, ":"); ok && (strings.EqualFold(scheme, "tel") || strings.EqualFold(scheme, "enum")) {
				text, _, _ = strings.Cut(rest, ";")
			}
			number, err := e164.Parse(text, region)
			if err != nil {
				return err
			}
			name, err := zone.ParseName(number.Name(suffix))
			if err != nil {
				return fmt.Errorf("--suffix: %w", err)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), name)
			return err
		},
	}
	cmd.Flags().StringVar(&suffix, "suffix", e164.DefaultSuffix, "the root of the ENUM tree")
	cmd.Flags().StringVar(&region, "region", "", "read a number without + as dialled in this region, such as CZ")
	return cmd
}
