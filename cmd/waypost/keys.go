package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// keyCommand makes a command that works on one zone's keys, and prints what run returns.
func keyCommand(name, short string, run func(ring *keyring.Ring, now time.Time) (string, error)) *cobra.Command {
	var origin string
	cmd := &cobra.Command{
		Use:   name + " KEYDIR",
		Short: short,
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			now := time.Now()
			ring, err := loadKeys(args[0], origin, now)
			if err != nil {
				return err
			}
			text, err := run(ring, now)
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), text)
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&origin, "zone", "z", "", "the zone, if the directory has the keys of several")
	return cmd
}

func loadKeys(dir, origin string, now time.Time) (*keyring.Ring, error) {
	name, err := zone.ParseName(origin)
	if origin == "" {
		var zones []zone.Name
		zones, err = keyring.Zones(dir)
		if len(zones) > 1 {
			err = fmt.Errorf("%s has the keys of %d zones; choose one with --zone", dir, len(zones))
		}
		name = append(zones, zone.Root)[0]
	}
	if err != nil {
		return nil, err
	}
	ring, err := keyring.Load(dir, name, now)
	if err == nil && ring.Anchor(now) == nil {
		err = fmt.Errorf("%s has no key-signing key in use for the zone; the server makes one when it starts", dir)
	}
	return ring, err
}

func dsCommand() *cobra.Command {
	return keyCommand("ds", "Print the DS record that the parent of a signed zone should have", func(ring *keyring.Ring, now time.Time) (string, error) {
		return ring.Anchor(now).DSLine(), nil
	})
}

func kskCommand() *cobra.Command {
	var (
		algorithmName string
		dsTTL         time.Duration
	)
	roll := keyCommand("roll", "Make a new key-signing key, which the server then publishes", func(ring *keyring.Ring, now time.Time) (_ string, err error) {
		var algorithm uint8
		if algorithmName != "" {
			algorithm, err = keyring.ParseAlgorithm(algorithmName)
			if err != nil {
				return "", fmt.Errorf("--algorithm: %w", err)
			}
		}
		key, err := ring.Roll(algorithm, now)
		if err != nil {
			return "", err
		}
		return kskStatus(ring, key.Time(keyring.Activate)), nil
	})
	roll.Flags().StringVar(&algorithmName, "algorithm", "", "change the zone's algorithm to this one")
	confirm := keyCommand("confirm", "Say that the parent has the new DS, so that the old key can go", func(ring *keyring.Ring, now time.Time) (string, error) {
		if dsTTL < 0 {
			return "", errors.New("--ds-ttl is negative")
		}
		err := ring.Confirm(now, dsTTL)
		return kskStatus(ring, now), err
	})
	confirm.Flags().DurationVar(&dsTTL, "ds-ttl", 48*time.Hour, "how long the old DS may still be at the parent's servers and in caches")
	status := keyCommand("status", "Say how far a rollover is, and what to do next", func(ring *keyring.Ring, now time.Time) (string, error) {
		return kskStatus(ring, now), nil
	})
	return group("ksk", "Roll the key-signing key of a signed zone", roll, status, confirm)
}

func kskStatus(ring *keyring.Ring, now time.Time) string {
	ksks, anchor := ring.KSKs(now), ring.Anchor(now)
	switch ring.Stage(now) {
	case keyring.Spreading:
		return fmt.Sprintf("Step 1 of 3: the server publishes %s, and waits until all caches have it. Leave the DS as it is.", ksks[len(ksks)-1])
	case keyring.AwaitingDS:
		return "Step 2 of 3: give the parent this DS in place of the old one, and then run waypost ksk confirm.\n" + anchor.DSLine()
	case keyring.Retiring:
		return fmt.Sprintf("Step 3 of 3: %s stops signing at %s. There is nothing more to do.", ksks[0], ksks[0].Time(keyring.Inactive).UTC().Format(time.RFC3339))
	default:
		return fmt.Sprintf("%s is in use, and no rollover is under way.", anchor)
	}
}
